from collections import Counter

import numpy as np
import pytest
from tests.baselines.cases import BRANCHING_OPTIMUM, branching_game

from coevosg import InputError, solve
from coevosg.games.generators import RandomWarehouse
from coevosg.sequence_form.building import build
from coevosg.sequence_form.size import Limit
from coevosg.solvers.o2uct import O2UCT, fitting
from coevosg.solvers.o2uct.sampling import WalkSampler


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_it_comes_close_to_the_optimum_and_claims_no_bound(scale):
    result = solve(branching_game(scale, scale), "o2uct")
    assert BRANCHING_OPTIMUM - 0.02 < result.defender_payoff / scale < BRANCHING_OPTIMUM + 1e-6
    assert result.estimated_payoff == pytest.approx(result.defender_payoff)
    assert (result.stop_reason, result.upper_bound) == ("finished", None)


def test_the_seed_alone_fixes_the_strategy(monkeypatch):
    game, solver = RandomWarehouse(n=10, m=3).build(), O2UCT(samples=10)
    first = solve(game, solver, seed=1).defender_strategy
    assert first != solve(game, solver, seed=2).defender_strategy
    monkeypatch.setattr(fitting, "_WORK_PER_CALL", 100_000)
    assert first == solve(game, solver, seed=1).defender_strategy


def test_without_expansion_the_defender_stays_pure():
    assert len(solve(branching_game(), O2UCT(expansion_rate=0, samples=5)).defender_strategy) == 1


def test_sampling_tries_every_walk_and_returns_to_the_rewarding_one():
    form = build(branching_game(), Limit("it", "most", 100, "leaves", 1, str))
    sampler, draws = WalkSampler(form, 1.4, np.random.default_rng(0)), Counter()
    for _ in range(500):
        walk = sampler.draw()
        draws[walk] += 1
        sampler.reward(float(walk == form.walks[-1]))
    assert sorted(draws) == form.walks.tolist()
    assert draws[form.walks[-1]] > 400


def test_a_wrong_setting_is_named():
    with pytest.raises(InputError, match=r"^expansion_rate: "):
        O2UCT(expansion_rate=2)
