"""Scoring types on sites with alarms and lookouts, held to the game's own play."""

import numpy as np
import pytest
from tests.attackers.test_types import BEHAVIOURS, alone, feeling, some_strategy
from tests.sites.cases import Reference, random_site, with_alarms, yard

import coevosg
from coevosg import InputError, attackers_game
from coevosg.games.packing import pack
from coevosg.games.sites.attacks import Visits
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.behaviours.sites import watched_by_types
from coevosg.scoring.sites.watching import watched_score

ROBUST = [{"model": "robust", "slack": slack} for slack in (0.7, 3.1, 20.3)]


def distinct_attacks(content, game):
    """An attack ends with its break-in, or when the window closes."""
    walks = np.array(Reference(content).attacks(), np.int32)
    ends = zip(walks.tolist(), Visits.of(game, walks).last_steps, strict=True)
    return walks[list({tuple(walk[: last + 1]): n for n, (walk, last) in enumerate(ends)}.values())]


def played_payoff(game, attacks, behaviour, strategy):
    plans, weights = pack(game, strategy)
    plays = game.play(plans, attacks)
    defender, values = weights @ plays.defender, weights @ plays.attacker
    if behaviour["model"] == "quantal":
        return np.average(defender, weights=np.exp(behaviour["rationality"] * values))
    if behaviour["model"] == "robust":
        return defender[values > values.max() - behaviour["slack"] + 1e-9].min()
    if behaviour["model"] == "prospect":
        values = np.array([feeling(weights, x.round(12), False) for x in plays.attacker.T])
    return defender[values >= values.max() - 1e-9].max()


@pytest.mark.parametrize("behaviour", [*BEHAVIOURS, *ROBUST], ids=str)
def test_scores_under_alarms_equal_those_over_all_attacks(behaviour):
    changed = 0
    for seed in range(24):
        plain = random_site(seed)
        plain["targets"][0]["intruder_value"] *= seed % 3 > 0
        content = with_alarms(plain, seed)
        game = SiteGame(content)
        strategy, attacks = some_strategy(game, seed, plans=4), distinct_attacks(content, game)
        found = coevosg.score(alone(game, behaviour), strategy)
        expected = played_payoff(game, attacks, behaviour, strategy)
        assert found.payoff_is_exact
        assert found.defender_payoff == pytest.approx(expected), seed
        changed += expected != played_payoff(SiteGame(plain), attacks, behaviour, strategy)
    assert changed >= 3


@pytest.mark.parametrize("behaviour", [BEHAVIOURS[0], *ROBUST], ids=str)
def test_a_spent_budget_leaves_a_guarantee_that_holds(behaviour):
    unproven = 0
    for seed in range(12):
        content = random_site(seed) | {"shift_minutes": 12, "intruder_window": None}
        game = alone(SiteGame(with_alarms(content, seed)), behaviour)
        strategy = some_strategy(game.base, seed, plans=30)
        cut, whole = coevosg.score(game, strategy, max_states=1), coevosg.score(game, strategy)
        assert whole.payoff_is_exact
        assert cut.guaranteed_payoff <= whole.defender_payoff + 1e-9
        unproven += not cut.payoff_is_exact
    assert unproven >= 5


def test_only_the_types_with_lookouts_watch():
    site = SiteGame(yard(shift_minutes=24, watch_minutes=4))
    watcher = {"name": "watcher", "probability": 0.25, "changes": {"lookouts": ["Hall"]}}
    game = attackers_game(site, [watcher, {"name": "other", "probability": 0.75}])
    strategy = some_strategy(site, 0, plans=8)
    packed, blind = pack(site, strategy), coevosg.score(site, strategy)
    own = watched_score(game.types[0].game, packed, blind, 10**8, bool)
    found = watched_by_types(game, packed, coevosg.score(game, strategy), 10**8, bool)
    assert own.defender_payoff < blind.defender_payoff
    mean = 0.25 * own.defender_payoff + 0.75 * blind.defender_payoff
    assert (found.defender_payoff, found.lookout) == (pytest.approx(mean), own.lookout)


def test_a_type_may_not_have_orders_of_its_own():
    changes = {"posts": [{"place": "Office"}]}
    with pytest.raises(InputError, match="they alter its orders"):
        attackers_game(SiteGame(yard()), [{"name": "a", "probability": 1, "changes": changes}])
