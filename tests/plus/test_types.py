"""Solving against Attacker types, held to a MILP on the whole matrices."""

from itertools import product

import numpy as np
import pytest

import coevosg
from coevosg.errors import RefusalError
from coevosg.games.attacker_files import attackers_game
from coevosg.games.base import Payoffs
from coevosg.games.behaviours import Prospect, Quantal
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.scoring.behaviours.prospects import feelings
from coevosg.solvers.attacker_types import initial_strategies
from coevosg.solvers.attacker_types.listing import PlanList, list_attacks
from coevosg.solvers.attacker_types.pricing import TypePricing
from coevosg.solvers.attacker_types.smooth import TypeMatrix
from coevosg.solvers.blocks import Blocks
from coevosg.solvers.control import Control
from coevosg.solvers.dobss import DOBSS
from coevosg.solvers.lp.highs import Model
from coevosg.solvers.plus import CoEvoSGPlus

RATIONAL, ROBUST = {"model": "rational"}, {"model": "robust", "slack": 0.15}
QUICK = CoEvoSGPlus(patience=300, evolution=False)


def typed(seed, *behaviours, steps=2):
    plain, random = RandomWarehouse(n=8, m=steps, seed=seed).build(), np.random.default_rng(seed)
    file, entries = plain.to_json(), []
    free = sorted(set(range(8)) - {*file["targets"], *file["defenderStartingPositions"]})
    for prior, behaviour in zip(random.dirichlet([2] * len(behaviours)), behaviours, strict=True):
        changes = {
            "targetAttackerRewards": random.random(2).tolist(),
            "targetDefenderPenalties": (-random.random(2)).tolist(),
            "spawn": int(random.choice(free)),
        }
        entry = {"name": f"type {len(entries)}", "probability": prior}
        entries.append(entry | {"changes": changes, "behaviour": behaviour})
    return attackers_game(plain, entries)


def walks(moves, steps):
    found = [[int(moves.start[0])]]
    for _ in range(steps):
        found = [[*walk, to] for walk in found for to in moves.moves(0, walk[-1])]
    return np.array(found, np.int32)


def all_plans(game):
    return game.base.coverage.plans(walks(game.defender, game.rounds)[:, :, None])


def optimum(game):
    """Each type has one best attack. Every attack of a robust one is out, or caps the payoff."""
    plans, blocks, matrices = all_plans(game), Blocks(), []
    blocks.add_columns("mix", len(plans), 0, 1)
    for t, each in enumerate(game.types):
        both = np.vstack(each.game.play(plans, walks(each.game.attacker, game.rounds)))
        matrices.append(np.split(np.unique(both.T, axis=0), 2, axis=1))
        for name in "best", "out":
            blocks.add_columns(f"{name}{t}", len(matrices[t][0]), 0, 1, whole=True)
        blocks.add_columns(f"level{t}", 1, -1, 1)
        blocks.add_columns(f"payoff{t}", 1, -1, 1, costs=each.probability)
    blocks.add_rows(1, 1, mix=np.ones((1, len(plans))))
    for t, (each, (defender, attacker)) in enumerate(zip(game.types, matrices, strict=True)):
        ones, large = np.ones((len(defender), 1)), 3 * np.eye(len(defender))
        lag, excess = {f"level{t}": ones, "mix": -attacker}, {f"payoff{t}": ones, "mix": -defender}
        blocks.add_rows(1, 1, **{f"best{t}": ones.T})
        blocks.add_rows(0, np.inf, **lag)
        for terms in lag, excess:
            blocks.add_rows(-np.inf, 3, **terms, **{f"best{t}": large})
        if each.behaviour.model == "robust":
            blocks.add_rows(each.behaviour.slack - 3, np.inf, **lag, **{f"out{t}": -large})
            blocks.add_rows(-np.inf, 0, **excess, **{f"out{t}": -large})
    with Model(Control(), blocks.program()) as model:
        return model.solve()


def assert_true_payoff(game, result):
    assert result.payoff_is_exact
    scored = coevosg.score(game, result.defender_strategy)
    assert result.defender_payoff == pytest.approx(scored.defender_payoff, abs=1e-9)


@pytest.mark.parametrize("seed", [0, 2, 3])
@pytest.mark.parametrize("behaviours", [[RATIONAL] * 3, [ROBUST], [ROBUST, RATIONAL, ROBUST]])
@pytest.mark.parametrize("most_plans", [initial_strategies.MOST_PLANS, 0], ids=["listed", "priced"])
def test_the_optimum_is_proven(monkeypatch, most_plans, behaviours, seed):
    monkeypatch.setattr(initial_strategies, "MOST_PLANS", most_plans)
    game, steps = typed(seed, *behaviours), []
    result, best = coevosg.solve(game, QUICK, on_progress=steps.append), optimum(game)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff == pytest.approx(best, abs=1e-6)
    assert min(step.metrics.get("upper_bound", np.inf) for step in steps) > best - 1e-6
    assert_true_payoff(game, result)


@pytest.mark.parametrize("behaviours", [[RATIONAL] * 2, [ROBUST, RATIONAL]])
def test_unlisted_attacks_leave_a_true_payoff_and_bound(monkeypatch, behaviours):
    monkeypatch.setattr(initial_strategies, "MOST_ATTACKS", 2)
    monkeypatch.setattr(initial_strategies, "SAMPLED_ATTACKS", 2)
    game = typed(1, *behaviours)
    result, best = coevosg.solve(game, QUICK), optimum(game)
    assert result.defender_payoff == pytest.approx(best, abs=1e-6)
    assert best - 1e-6 < result.upper_bound < np.inf
    assert_true_payoff(game, result)


@pytest.mark.parametrize(("solver", "seed"), [*product(["dobss", "multiple_lps"], range(2))])
def test_exact_solvers_take_rational_types(solver, seed):
    game = typed(seed, RATIONAL, RATIONAL)
    result = coevosg.solve(game, solver)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff == pytest.approx(optimum(game), abs=1e-6)


@pytest.mark.parametrize("solver", ["dobss", "multiple_lps"])
def test_exact_solvers_refuse_other_models(solver):
    with pytest.raises(RefusalError, match=f"{solver} cannot serve the robust model"):
        coevosg.solve(typed(0, RATIONAL, ROBUST), solver)


def test_dobss_refuses_too_many_cells():
    with pytest.raises(RefusalError, match="max_cells=100"):
        coevosg.solve(typed(0, RATIONAL, RATIONAL), DOBSS(max_cells=100))


@pytest.mark.parametrize("source", [RandomSearch(n=9, m=3), RandomFlipIt(n=4, m=2)])
def test_equal_types_are_worth_the_plain_optimum(source):
    plain = source.build()
    game = attackers_game(plain, [{"name": name, "probability": 0.5} for name in "ab"])
    result = coevosg.solve(game, QUICK)
    assert result.stop_reason == "optimal"
    best = coevosg.solve(plain, "multiple_lps").defender_payoff
    assert result.defender_payoff == pytest.approx(best, abs=1e-6)
    assert_true_payoff(game, result)


def test_pricing_joins_what_different_types_let_the_defender_observe():
    game, random = RandomSearch(n=9, m=3).build(), np.random.default_rng(0)
    attacks = list_attacks(game, 10_000, random).attacks
    plans = PlanList.of([game] * 2, [attacks[::2], attacks[1::2]], 10_000, bool).plans()
    assert plans.shape[1] > 1
    payoffs, pricing = np.stack(game.play(plans, attacks), 2), TypePricing([game] * 2, random, bool)
    for weights in random.normal(size=(5, len(attacks), 2)):
        halves = {t: (attacks[t::2].copy(), weights[t::2].copy()) for t in range(2)}
        (plan,), worth = pricing.best_plan(halves)
        assert worth == pytest.approx((payoffs * weights).sum(axis=(1, 2)).max())
        assert worth == pytest.approx((np.stack(game.play(plan[None], attacks), 2) * weights).sum())


@pytest.mark.parametrize("models", [["quantal"], ["prospect"], ["quantal", "robust", "rational"]])
def test_imperfect_types_get_more_than_from_random_strategies_and_no_bound(models):
    settings = {"quantal": {"rationality": 6}, "robust": {"slack": 0.15}}
    game = typed(2, *({"model": model} | settings.get(model, {}) for model in models))
    result, plans = coevosg.solve(game, QUICK), all_plans(game)
    assert (result.upper_bound, result.stop_reason) == (None, "stalled")
    assert_true_payoff(game, result)
    for mix in np.random.default_rng(0).dirichlet([0.2] * len(plans), 20):
        other = coevosg.score(game, unpack(game, PackedStrategy(plans, mix)))
        assert other.defender_payoff <= result.defender_payoff + 1e-6


def test_slopes_match_differences():
    random = np.random.default_rng(0)
    payoffs = Payoffs(random.normal(size=(6, 9)), random.integers(-2, 3, (6, 9)) / 2)
    mix, move = random.dirichlet([2] * 6), 1e-7 * np.array([1, -2, 0, 3, -1, -1])
    felt = TypeMatrix(1, Prospect(), payoffs, np.ones(9)).felt(slice(None))
    values, slopes = felt(mix)
    assert values == pytest.approx(feelings(Prospect(), mix, payoffs.attacker.T)[0])
    assert felt(mix + move)[0] - values == pytest.approx(slopes @ move, rel=1e-3, abs=1e-12)
    quantal = TypeMatrix(1, Quantal(rationality=3), payoffs, np.arange(1.0, 10))
    payoff, slopes = quantal.slopes(mix, 0)
    change = move @ (payoffs.defender @ slopes[:, 0] + payoffs.attacker @ slopes[:, 1])
    assert quantal.slopes(mix + move, 0)[0] - payoff == pytest.approx(change, rel=1e-3)


def test_a_seed_fixes_the_result_and_max_plans_holds():
    game, solver = typed(3, RATIONAL, RATIONAL, steps=3), CoEvoSGPlus(patience=60, max_plans=2)
    first, second = (coevosg.solve(game, solver, seed=5).defender_strategy for _ in range(2))
    assert first == second
    assert len(first) <= 2


def test_a_small_scoring_budget_leaves_a_proven_payoff():
    game = typed(2, {"model": "quantal", "rationality": 6}, steps=3)
    result = coevosg.solve(game, CoEvoSGPlus(patience=100), max_states=12_000)
    assert_true_payoff(game, result)
