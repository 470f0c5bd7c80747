"""The heuristics of long FlipIt and Search games: the memetic start, and mixtures of few plans."""

import threading

import pytest

from coevosg import score, solve
from coevosg.games.generators import RandomFlipIt, RandomSearch
from coevosg.solvers.by_game.flipit import method as flipit
from coevosg.solvers.by_game.flipit.few_plans import FewPlans
from coevosg.solvers.plus import CoEvoSGPlus


def assert_true_payoff(game, result):
    true = score(game, result.defender_strategy)
    assert result.payoff_is_exact
    assert result.defender_payoff == pytest.approx(true.defender_payoff)
    assert result.defender_payoff <= result.upper_bound


def test_the_memetic_start_shows_its_progress_and_an_interrupt_keeps_its_strategy():
    game, stop, steps = RandomSearch(n=16, m=11).build(), threading.Event(), []

    def stop_once_it_leads(step):
        steps.append(metrics := step.metrics)
        if metrics["estimated_payoff"] > metrics["best_payoff"] + 0.3:
            stop.set()

    result = solve(game, "coevosg_plus", on_progress=stop_once_it_leads, interrupt=stop)
    assert result.stop_reason == "interrupted"
    assert result.defender_payoff > steps[0]["best_payoff"]
    assert_true_payoff(game, result)


def test_few_plans_that_fit_together_beat_a_trimmed_mixture(monkeypatch):
    game = RandomFlipIt(n=6, m=14).build()
    solver = CoEvoSGPlus(patience=4, max_plans=4, proof_share=0)
    fitted = solve(game, solver)
    assert len(fitted.defender_strategy) <= 4
    assert_true_payoff(game, fitted)
    monkeypatch.setattr(FewPlans, "step", lambda stage: setattr(stage, "is_open", False))
    assert fitted.defender_payoff > solve(game, solver).defender_payoff


def test_the_mixture_shrinks_until_its_payoff_can_be_proven(monkeypatch):
    sizes, begin = [], FewPlans._begin_round

    def note_size(stage, *arguments):
        begin(stage, *arguments)
        sizes.append(stage._size)

    monkeypatch.setattr(FewPlans, "_begin_round", note_size)
    game = RandomFlipIt(n=8, m=14).build()
    result = solve(game, CoEvoSGPlus(patience=4, proof_share=0), max_states=300_000)
    assert sizes[1] < sizes[0]
    assert_true_payoff(game, result)


def test_the_steps_at_which_flipit_gets_few_plans():
    solver = CoEvoSGPlus(patience=1, evolution=False, proof_share=0)
    games = (RandomFlipIt(n=3, m=flipit.LONG + more).build() for more in (0, 1))
    names = [solve(game, solver).solver_path.name for game in games]
    assert names == ["long FlipIt", "very long FlipIt"]
