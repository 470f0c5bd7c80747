"""A small game for each way in which coevosg_plus can go, with settings that end it soon."""

from examples.poaching import RandomPoaching
from tests.plus.test_types import RATIONAL, ROBUST, typed
from tests.sites.cases import yard

from coevosg.games.attacker_files import attackers_game
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
from coevosg.games.sites.game import SiteGame
from coevosg.games.warehouse import WarehouseGame

QUANTAL = {"model": "quantal", "rationality": 5}


def site(minutes, guards=1, **changes):
    team = [{"name": f"Patrol {n}", "start": "Office", "end": "Office"} for n in range(guards)]
    return SiteGame(yard(shift_minutes=minutes, guards=team, **changes))


def with_equal_catches(source):
    content = source.build().to_json()
    for key, payoff in ("vertexDefenderRewards", 0.1), ("vertexAttackerPenalties", -0.1):
        content[key] = [payoff] * len(content[key])
    return WarehouseGame(content)


def rivals(steps):
    """Two types that differ only in what the targets are worth to them."""
    entries = [
        {"name": name, "probability": 0.5, "changes": {"targetAttackerRewards": rewards}}
        for name, rewards in [("thief", [0.9, 0.2, 0.5]), ("vandal", [0.3, 0.8, 0.6])]
    ]
    return attackers_game(RandomWarehouse(n=11, m=steps, seed=1).build(), entries)


def night(minutes, **changes):
    return site(minutes, entrances=["Gate", "Store"], intruder_window=[8, minutes - 8], **changes)


def burglars():
    """Two types for a whole night, each with an entrance of its own."""
    types = [
        {"name": gate, "probability": 0.5, "changes": {"entrances": [gate]}}
        for gate in ("Gate", "Store")
    ]
    return attackers_game(night(90), types)


# Each holds what builds the game, and the solver's settings. A game that ends with a proof gets
# the usual patience, so that no turn of the search can make it stall first.
CASES = {
    "plug-in": (RandomPoaching(n=6, m=3).build, {}),
    "no pricing": (RandomWarehouse(n=10, m=4, seed=1).build, {"pricing": False, "patience": 20}),
    "one unit": (RandomWarehouse(n=15, m=6, seed=1).build, {}),
    "small team": (RandomWarehouse(n=8, m=3, units=2).build, {}),
    "large team": (RandomWarehouse(n=30, m=5, units=4, seed=1).build, {"patience": 150}),
    "large team, equal catches": (
        lambda: with_equal_catches(RandomWarehouse(n=40, m=7, units=3, seed=2)),
        {},
    ),
    "short FlipIt": (RandomFlipIt(n=5, m=4).build, {}),
    "long FlipIt": (RandomFlipIt(n=4, m=6).build, {"patience": 20}),
    "very long FlipIt": (RandomFlipIt(n=8, m=12).build, {"patience": 12, "max_plans": 8}),
    "short Search": (RandomSearch(n=16, m=7).build, {}),
    "long Search": (RandomSearch(n=16, m=11).build, {}),
    "tiny site": (lambda: site(12, entrances=["Gate", "Store"], intruder_window=[6, 12]), {}),
    "short site": (lambda: night(40), {"patience": 30}),
    "site with orders": (
        lambda: night(32, breaks=[{"minutes": 4, "at": "Hall"}]),
        {"patience": 60},
    ),
    "long site": (lambda: night(120), {"patience": 60}),
    "types, listed": (lambda: typed(0, RATIONAL, ROBUST), {}),
    "types, two starts": (lambda: typed(1, RATIONAL, RATIONAL, steps=3), {}),
    "types, unlisted": (lambda: typed(2, RATIONAL, RATIONAL, steps=8), {"patience": 20}),
    "types, levels first": (lambda: rivals(steps=3), {}),
    "types, levels": (lambda: rivals(steps=8), {"patience": 10}),
    "types, long site": (burglars, {"patience": 5}),
    "types, quantal": (lambda: typed(0, RATIONAL, QUANTAL), {"patience": 20}),
    "types, no bound": (lambda: typed(0, RATIONAL, ROBUST), {"patience": 20, "proof_share": 0}),
}
