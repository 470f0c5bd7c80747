"""coevosg_plus against the exact solvers."""

import threading

import pytest
from examples.poaching import RandomPoaching
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.games.tiny import GAMES_BY_KIND
from tests.plus.paths import CASES

from coevosg import score, solve, solving
from coevosg.errors import SolverError
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
from coevosg.games.warehouse import WarehouseGame
from coevosg.solvers.anytime import joint_moves
from coevosg.solvers.attacker_types.levels.program import LevelProgram
from coevosg.solvers.attacker_types.local_search import ResponseSearch
from coevosg.solvers.attacker_types.master import TypesMaster
from coevosg.solvers.branch_price import pool, primal_bound, tree
from coevosg.solvers.branch_price.heuristics import attack_search
from coevosg.solvers.branch_price.heuristics.uncertified import UncertifiedIncumbent
from coevosg.solvers.branch_price.master import RestrictedMaster
from coevosg.solvers.branch_price.pricing import play_graph
from coevosg.solvers.by_game.flipit import method as flipit
from coevosg.solvers.plus import CoEvoSGPlus

FROM_SCRATCH = CoEvoSGPlus(evolution=False)
GENERATED = [
    RandomWarehouse(n=10, m=4, seed=1),
    RandomWarehouse(n=8, m=3, units=2),
    RandomFlipIt(n=4, m=3),
    RandomSearch(n=11, m=4),
]


def optimum(game):
    result = solve(game, "multiple_lps")
    assert result.stop_reason == "optimal"
    return result.defender_payoff


def logged(steps, key):
    return [step.metrics[key] for step in steps]


@pytest.mark.parametrize("kind", GAMES_BY_KIND)
@settings(max_examples=60)
@given(data=st.data(), seed=st.integers(0, 9))
def test_every_bound_holds_and_the_last_meets_the_optimum(kind, data, seed):
    game, steps = data.draw(GAMES_BY_KIND[kind]()), []
    best = optimum(game)
    result = solve(game, FROM_SCRATCH, seed=seed, on_progress=steps.append)
    assert result.stop_reason == "optimal"
    assert result.upper_bound == result.defender_payoff == pytest.approx(best, abs=1e-6)
    assert min(logged(steps, "upper_bound")) >= best - 1e-6
    assert max(logged(steps, "best_payoff")) <= best + 1e-6


@pytest.mark.parametrize("source", GENERATED, ids=lambda source: source.name)
def test_payoff_and_bound_close_in_on_the_optimum(source):
    game, steps = source.build(), []
    result = solve(game, "coevosg_plus", on_progress=steps.append)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff == pytest.approx(optimum(game), abs=1e-6)
    payoffs, bounds = logged(steps, "best_payoff"), logged(steps, "upper_bound")
    assert payoffs == pytest.approx(sorted(payoffs), abs=1e-8)
    assert bounds == pytest.approx(sorted(bounds, reverse=True), abs=1e-6)
    assert payoffs[0] == pytest.approx(solve(game, "coevosg").defender_payoff)
    assert solve(game, "coevosg_plus").defender_strategy == result.defender_strategy


@pytest.mark.parametrize("source", GENERATED, ids=lambda source: source.name)
@pytest.mark.parametrize("exact_widths", [(1, 1), (4, 1000), (1000, 3)])
def test_a_narrow_beam_never_passes_for_a_bound(source, exact_widths, monkeypatch):
    monkeypatch.setattr(joint_moves, "QUICK_WIDTHS", (1, 1))
    monkeypatch.setattr(joint_moves, "EXACT_WIDTHS", exact_widths)
    monkeypatch.setattr(joint_moves, "FIXED_ATTACK_WIDTHS", (1, 1))
    game = source.build()
    result = solve(game, CoEvoSGPlus(evolution=False, patience=60))
    assert result.upper_bound >= optimum(game) - 1e-6


def test_a_pool_that_keeps_forgetting_still_leads_to_the_optimum(monkeypatch):
    monkeypatch.setattr(pool, "CAPACITY", 8)
    for module in tree, attack_search:
        monkeypatch.setattr(module, "SLICE", 500_000)
    game = GENERATED[0].build()
    assert solve(game, FROM_SCRATCH).upper_bound == pytest.approx(optimum(game), abs=1e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_size_of_the_payoffs_does_not_matter(factor):
    game = GENERATED[0].build()
    content = game.to_json()
    for key in [key for key in content if key.endswith(("Rewards", "Penalties"))]:
        content[key] = [factor * value for value in content[key]]
    result = solve(WarehouseGame(content), FROM_SCRATCH)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff / factor == pytest.approx(optimum(game), abs=1e-6)


@pytest.mark.parametrize("seed", [0, 3])
def test_one_ruinous_target_does_not_blur_the_other_payoffs(seed):
    content = RandomWarehouse(n=10, m=4, seed=seed).build().to_json()
    content["targetDefenderPenalties"][0] = -1e6
    game = WarehouseGame(content)
    result = solve(game, CoEvoSGPlus(patience=300))
    assert result.upper_bound >= optimum(game) - 1e-5
    assert result.defender_payoff == pytest.approx(optimum(game), abs=1e-5)


def test_a_far_better_strategy_is_returned_although_the_search_could_not_prove_it(monkeypatch):
    monkeypatch.setattr(primal_bound, "QUICK_SHARE", 10**9)
    monkeypatch.setattr(UncertifiedIncumbent, "certify_if_due", lambda _: None)
    monkeypatch.setattr(flipit, "start_from_memetic", lambda *_: None)
    game, steps = RandomFlipIt(n=15, m=6).build(), []
    result = solve(game, CoEvoSGPlus(patience=100, proof_share=0), on_progress=steps.append)
    evolved = solve(game, "coevosg").defender_payoff
    assert steps[-1].metrics["best_payoff"] == pytest.approx(evolved)
    assert steps[-1].metrics["estimated_payoff"] == result.estimated_payoff
    assert result.defender_payoff > evolved + 1


def test_an_interrupt_keeps_the_proof_of_the_payoff(monkeypatch):
    monkeypatch.setattr(solving, "STATES_A_SECOND", 2)
    game, interrupt = GENERATED[0].build(), threading.Event()
    result = solve(game, "coevosg_plus", interrupt=interrupt, on_progress=lambda _: interrupt.set())
    assert not score(game, result.defender_strategy, max_states=1).payoff_is_exact
    assert result.payoff_is_exact


def test_a_game_too_large_for_a_bound_gets_none_but_a_better_strategy(monkeypatch):
    monkeypatch.setattr(play_graph, "MAX_ARCS", 10)
    game = RandomPoaching(n=6, m=3).build()
    result = solve(game, CoEvoSGPlus(patience=100))
    assert (result.upper_bound, result.stop_reason) == (None, "stalled")
    assert result.defender_payoff > solve(game, "coevosg").defender_payoff


def test_without_pricing_there_is_no_bound():
    game = GENERATED[0].build()
    result = solve(game, CoEvoSGPlus(pricing=False, patience=50))
    assert result.upper_bound is None
    assert result.defender_payoff >= solve(game, "coevosg").defender_payoff


@pytest.fixture
def without_labels(monkeypatch):
    """They prove the responses of small Warehouse games within any budget."""
    monkeypatch.setattr(
        "coevosg.solvers.by_game.warehouse.method.can_price", lambda coverage: False
    )


@pytest.mark.usefixtures("without_labels")
def test_it_keeps_to_strategies_whose_payoff_it_can_prove():
    game, budget = RandomWarehouse(n=15, m=7, seed=1).build(), 150_000
    solver = CoEvoSGPlus(patience=150, proof_share=0)
    free, tight = solve(game, solver), solve(game, solver, max_states=budget)
    assert not score(game, free.defender_strategy, max_states=budget // 5).payoff_is_exact
    assert tight.payoff_is_exact
    assert len(tight.defender_strategy) < len(free.defender_strategy)
    assert tight.defender_payoff > solve(game, "coevosg").defender_payoff


@pytest.mark.parametrize("most", [1, 2])
def test_max_plans_is_kept_and_the_bound_is_still_on_the_unlimited_optimum(most):
    game = GENERATED[3].build()
    result = solve(game, CoEvoSGPlus(max_plans=most, patience=50))
    assert len(result.defender_strategy) <= most
    assert result.defender_payoff < optimum(game) - 1e-3 < result.upper_bound
    assert result.stop_reason == "stalled"


def test_an_interrupt_returns_the_best_so_far_with_a_valid_bound():
    game, interrupt = GENERATED[0].build(), threading.Event()
    result = solve(game, FROM_SCRATCH, interrupt=interrupt, on_progress=lambda _: interrupt.set())
    assert result.stop_reason == "interrupted"
    assert result.defender_payoff < optimum(game) <= result.upper_bound


def test_the_shortest_time_limit_still_gives_a_scored_strategy():
    result = solve(GENERATED[2].build(), "coevosg_plus", time_limit=1e-9)
    assert (result.stop_reason, result.payoff_is_exact) == ("time_limit", True)


def test_failing_programs_are_counted_and_prove_nothing(monkeypatch, caplog):
    def fail(_):
        raise SolverError("numerical trouble")

    game, steps = GENERATED[0].build(), []
    monkeypatch.setattr(RestrictedMaster, "solve", fail)
    result = solve(game, CoEvoSGPlus(evolution=False, patience=5), on_progress=steps.append)
    assert result.stop_reason == "stalled"
    assert result.upper_bound >= optimum(game)
    assert steps[-1].metrics["failed_programs"] >= 2
    assert "programs failed numerically" in caplog.text


def test_a_plug_in_game_is_solved_to_its_optimum():
    game = RandomPoaching(n=6, m=3).build()
    result = solve(game, FROM_SCRATCH)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff == pytest.approx(optimum(game), abs=1e-6)


@pytest.mark.usefixtures("without_labels")
def test_without_a_budget_for_scoring_nothing_is_called_optimal():
    game = GENERATED[0].build()
    result = solve(game, CoEvoSGPlus(patience=50), max_states=1)
    assert (result.stop_reason, result.payoff_is_exact) == ("stalled", False)
    assert result.upper_bound >= optimum(game) - 1e-6


def test_the_most_units_give_a_strategy_and_a_bound():
    game = RandomWarehouse(n=60, m=3, units=31).build()
    result = solve(game, CoEvoSGPlus(patience=200))
    assert result.upper_bound < max(game.to_json()["vertexDefenderRewards"])
    assert result.defender_payoff >= solve(game, "coevosg").defender_payoff


@pytest.mark.parametrize(
    ("case", "master"), [("types, listed", TypesMaster), ("types, levels", LevelProgram)]
)
def test_failing_programs_of_the_trees_against_types_count_too(case, master, monkeypatch, caplog):
    def fail(*_):
        raise SolverError("numerical trouble")

    monkeypatch.setattr(master, "solve", fail)
    monkeypatch.setattr(ResponseSearch, "step", lambda _: None)
    result = solve(CASES[case][0](), CoEvoSGPlus(evolution=False, patience=5))
    assert result.stop_reason == "stalled"
    assert "programs failed numerically" in caplog.text
