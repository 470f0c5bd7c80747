"""Which path a game takes, on each side of every threshold, and how the stages take turns."""

from contextlib import ExitStack

import pytest
from tests.plus.paths import CASES, rivals, site

from coevosg import load_result, solve
from coevosg.games.generators import RandomFlipIt, RandomWarehouse
from coevosg.solvers.anytime import joint_moves
from coevosg.solvers.anytime.portfolio import FIRST, Member, Portfolio, split
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.attacker_types import initial_strategies
from coevosg.solvers.branch_price.pricing.play_graph import build_play_graph
from coevosg.solvers.by_game.flipit import method as flipit
from coevosg.solvers.by_game.shifts import method as shifts
from coevosg.solvers.by_game.sites import method as sites
from coevosg.solvers.by_game.sites.spliced_bound import SplicedBound
from coevosg.solvers.by_game.sites.spliced_oracle import SplicedOracle
from coevosg.solvers.by_game.warehouse.one_unit import pricing
from coevosg.solvers.control import Control
from coevosg.solvers.plus import CoEvoSGPlus
from coevosg.solvers.plus.paths import PATHS, choose_path
from coevosg.solvers.solution import Solution


def path_of(game, **settings):
    return choose_path(CoEvoSGPlus(**settings)._setup(game, Control(), ExitStack()))


def members_of(game, monkeypatch):
    """The heuristics and the bounds of its path, before they do any work."""

    def assemble(setup, run, heuristics, bounds, uncertified):
        found.extend((heuristics, bounds))

    found = []
    monkeypatch.setattr(shifts, "LONG_WINDOW", 1001)
    monkeypatch.setattr(Setup, "assemble", assemble)
    monkeypatch.setattr(Setup, "complete", lambda *_: Solution(None, "finished"))
    CoEvoSGPlus(evolution=False).search(game, Control())
    return found


def test_every_path_has_a_pinned_game():
    taken = {path_of(build(), **settings).name for build, settings in CASES.values()}
    assert taken == {path.name for path in PATHS}


def test_a_result_keeps_its_path(tmp_path):
    solve(site(10), "coevosg_plus").save(tmp_path / "result.json")
    path = load_result(tmp_path / "result.json").solver_path
    assert (path.name, path.reason[:30]) == ("tiny site", "the shift has at most 16 steps")


def test_the_steps_at_which_a_game_counts_as_long():
    def names(steps):
        games = (
            RandomFlipIt(n=4, m=flipit.SHORT + steps).build(),
            site(2 * (sites.FEW_STEPS + steps)),
        )
        return [path_of(game).name for game in games]

    assert names(0) == ["short FlipIt", "tiny site"]
    assert names(1) == ["long FlipIt", "site"]


@pytest.mark.parametrize(
    ("game", "few", "many"),
    [
        (RandomWarehouse(n=8, m=3, units=2).build(), "any game", "team"),
        (site(10, guards=2), "tiny site", "site"),
    ],
)
def test_a_team_with_many_joint_moves_goes_one_unit_at_a_time(game, few, many, monkeypatch):
    arcs = sum(len(layer.arcs) for layer in build_play_graph(game, lambda: False))
    for most, name in (2 * arcs, few), (arcs - 1, many):
        monkeypatch.setattr(joint_moves, "FEW_JOINT_MOVES", most)
        assert path_of(game).name == name


def test_one_unit_needs_few_enough_cells_for_its_labels(monkeypatch):
    game = RandomWarehouse(n=10, m=4).build()
    for most, name in (5 * 10**2, "one unit"), (5 * 10**2 - 1, "any game"):
        monkeypatch.setattr(pricing, "MOST_JOINT_CELLS", most)
        assert path_of(game).name == name


def test_types_get_a_tree_over_their_attacks_only_if_those_are_few(monkeypatch):
    game = rivals(steps=3)
    assert "both trees" in path_of(game).reason
    assert "no proof" in path_of(game, proof_share=0).reason
    monkeypatch.setattr(initial_strategies, "MOST_ATTACKS", 2)
    monkeypatch.setattr(initial_strategies, "SAMPLED_ATTACKS", 2)
    assert "over their levels" in path_of(game).reason


@pytest.mark.parametrize(("beyond", "trees"), [(0, 1), (1, 0)])
def test_flipit_with_too_many_plans_gets_no_tree(beyond, trees, monkeypatch):
    monkeypatch.setattr(flipit, "MOST_PLANS", 5**3 - beyond)
    _, bounds = members_of(RandomFlipIt(n=4, m=3).build(), monkeypatch)
    assert len(bounds) == 1 + trees


def test_a_site_gets_tours_if_its_intruder_has_many_steps_or_watches():
    games = [site(2 * (shifts.LONG_WINDOW + steps)) for steps in (-1, 0)]
    games.append(site(10, lookouts=["Gate"]))
    assert [path_of(game).name for game in games] == ["site", "long shift", "long shift"]


@pytest.mark.parametrize("beyond", [0, 1])
def test_a_very_long_window_is_not_spliced(beyond, monkeypatch):
    heuristics, _ = members_of(site(2 * (sites.MOST_SPLICED + beyond)), monkeypatch)
    assert any(isinstance(member.stage, SplicedOracle) for member in heuristics) != beyond


@pytest.mark.parametrize(("detection", "heuristics", "floors"), [(1, 2, 1), (0.5, 1, 2)])
def test_guards_who_can_miss_are_spliced_only_for_floors(
    detection, heuristics, floors, monkeypatch
):
    found, bounds = members_of(site(40, detection=detection), monkeypatch)
    assert len(found) == heuristics
    assert sum(isinstance(member.stage, SplicedBound) for member in bounds) == floors


class Counting:
    """A stage that notes its turns, each of which is one unit of work."""

    def __init__(self, name, turns, steps=99):
        self.name, self.turns, self.steps = name, turns, steps

    @property
    def is_open(self):
        return self.turns.count(self.name) < self.steps

    def step(self):
        self.turns.append(self.name)


def turns_taken(members, turns, count):
    portfolio = Portfolio(members, turns.__len__)
    for _ in range(count):
        portfolio.step()
    return "".join(turns)


@pytest.mark.parametrize(
    ("shares", "expected"),
    [((1, 1), "abababab"), (split(0.75), "abaaabaa"), ((FIRST, 1), "aaaaaabb")],
)
def test_stages_take_turns_by_their_shares(shares, expected):
    turns = []
    stages = Counting("a", turns, steps=6), Counting("b", turns)
    assert turns_taken(list(map(Member, stages, shares, strict=False)), turns, 8) == expected


def test_a_portfolio_is_a_stage_and_a_share_can_change():
    turns = []
    inner = Portfolio([Member(Counting(name, turns), 1) for name in "ab"], turns.__len__)
    late = Member(Counting("c", turns), 1, boost=lambda: 2 if len(turns) > 3 else 1)
    assert turns_taken([Member(inner, 1), late], turns, 10) == "acbcaccbcc"
