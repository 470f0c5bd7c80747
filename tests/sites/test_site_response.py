"""The intruder's best response by labels, against all attacks."""

import numpy as np
import pytest
from tests.sites.cases import Reference, random_site, with_alarms

from coevosg.evolution.sampling import random_plans
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.models import best_response
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk


def build(site):
    return SiteGame({key: value for key, value in site.items() if value is not None})


def random_strategy(game, seed, count):
    random = np.random.default_rng(seed)
    return PackedStrategy(random_plans(game, count, 1, random), random.dirichlet(np.ones(count)))


@pytest.mark.parametrize("seed", range(40))
def test_the_response_is_the_best_of_all_attacks(seed):
    site = random_site(seed) | {"shift_minutes": 6}
    site = with_alarms(site, seed) if seed % 3 == 1 else site
    game = build(site)
    strategy = random_strategy(game, seed, [1, 3, 70][seed % 3])
    attacks = np.array(Reference(site).attacks(), np.int32)
    defender, attacker = strategy.payoffs_against(game, attacks)
    found = best_response(game, strategy, 10**8)
    assert found.payoff_is_exact
    assert found.attacker_payoff == pytest.approx(attacker.max())
    assert found.defender_payoff == pytest.approx(defender[attacker >= attacker.max() - 1e-9].max())
    assert (
        (attacks[:, 1 : 1 + len(found.attacker_response)] == found.attacker_response).all(1).any()
    )
    if is_site_at_risk(game):
        responder, level = SiteResponder(game, 10**8), attacker.max()
        assert not responder.deviations(strategy, 500, 5, level + 1e-9, 0.0, None)
        walks = responder.deviations(strategy, 500, 5, level - 1e-6, 0.0, None)
        assert walks
        assert {(-1, *walk) for walk in walks} <= set(map(tuple, attacks.tolist()))
