import math

import pytest
from scipy import stats

from coevosg import Progress
from coevosg.experiments.comparisons import compare_runs, dynamics, optimality
from coevosg.experiments.frames import runs_frame, with_measures
from coevosg.experiments.records import Arm, Design, GameRecord, Row
from coevosg.reports import study_tables
from coevosg.reports.document import percent
from coevosg.reports.study_report import warnings_about

CUT = {"status": "time_limit", "stop_reason": "time_limit"}


def frame(scale=1.0, **solvers):
    """Each solver gives, for each game, its seeds' payoffs or rows."""
    games = [
        GameRecord(name=f"g{at}", group="x", n=5, m=3, rank=at, hash=str(at), payoff_scale=scale)
        for at in range(len(next(iter(solvers.values()))))
    ]
    arms = [Arm(label=k, method={"k": k}, seeds=len(rows[0])) for k, rows in solvers.items()]
    design, rows = Design(games=games, arms=arms), {}
    for run in design.runs():
        given = solvers[run.arm.label][run.game.rank][run.seed]
        values = given if isinstance(given, dict) else {"defender_payoff": given}
        defaults = {"status": "finished", "payoff_is_exact": "defender_payoff" in values}
        rows[run.fingerprint] = Row(fingerprint=run.fingerprint, **defaults | values)
    return with_measures(runs_frame(design, rows))


def sides(runs):
    return [part for _, part in runs.groupby("solver")]


def test_pairs_are_games_with_exact_payoffs_of_both():
    inexact = {"defender_payoff": 9.0, "payoff_is_exact": False}
    runs = frame(
        a=[[0.4, 0.6], [0.2, 0.2], [0.1, 0.1], [0.9, 0.7], [5, 5], [5, 5]],
        b=[[0.1], [0.20005], [0.3], [{"defender_payoff": 0.2, **CUT}], [inexact], [CUT]],
    )
    found = compare_runs(*sides(runs))
    ours, theirs = [0.5, 0.2, 0.1, 0.8], [0.1, 0.20005, 0.3, 0.2]
    test = stats.ttest_rel(ours, theirs)
    assert found[:4] == (4, 2, 1, 1)
    assert found.difference[1:] == pytest.approx(test.confidence_interval())
    assert (found.p_above, found.p_below) == pytest.approx((test.pvalue / 2, 1 - test.pvalue / 2))
    assert found.effect_size == pytest.approx(test.statistic / 2)
    assert compare_runs(*sides(runs), uncut=True)[:4] == (3, 1, 1, 1)


def test_equal_solvers_have_no_p_value():
    found = compare_runs(*sides(frame(a=[[1], [2]], b=[[1], [2]])))
    assert found.ties == 2
    assert math.isnan(found.p_above)


def test_only_an_exact_payoff_at_its_bound_proves_an_optimum():
    proof = {"defender_payoff": 1.0, "upper_bound": 1.0}
    runs = frame(
        scale=2.0,
        a=[[0.99995, 0.6], [0.9, 0.9], [0, 0], [0, 0]],
        b=[[proof], [proof], [proof | {"upper_bound": 1.1}], [proof | {"payoff_is_exact": False}]],
    )
    found = optimality(sides(runs)[0])
    assert found[:3] == (2, 0.25, 0.5)
    assert found.gap.mean == pytest.approx((0.200025 + 0.1) / 2 / 2)


def test_a_cell_gives_its_mean_its_games_and_its_marks():
    odd = {"defender_payoff": 1.0, "payoff_is_exact": False, **CUT}
    runs = frame(
        scale=2.0, a=[[1, 0], [0.1, CUT]], b=[[odd], [{"status": "refused"}]], c=[[CUT]] * 2
    )
    table = study_tables.payoffs(study_tables.cell_figures(runs, "n"), "n", "abcd")
    assert table.rows == [[5, "0.1500† (2)", "0.5000†‡ (1)", "\N{EN DASH}", ""]]


def test_dynamics_measure_what_the_attacker_phases_do():
    course = [("attacker", 0), ("defender", 0.3), ("defender", 0.9), ("attacker", 0.8)]
    course += [("attacker", 0.5), ("defender", 0.7), ("attacker", 0.7)]
    history = [
        Progress(step, 0.0, phase, {"estimated_payoff": value, "true_payoff": 0.5})
        for step, (phase, value) in enumerate(course)
    ]
    assert dynamics(history)[:4] == pytest.approx((2, 0.5, 0.2, 0.1))


def test_only_all_and_none_are_shown_as_such():
    shares = 0, 0.004, 0.5, 0.996, 1
    assert list(map(percent, shares)) == ["0%", "<1%", "50%", ">99%", "100%"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"optimum": 0.5}, "1 exact payoffs lie above their game's optimum"),
        ({"optimum": 2.0, "upper_bound": 1.5}, "2 upper bounds lie below their game's optimum"),
        ({"game_hash": "same"}, "1 games are copies of others, such as g1"),
        ({"payoff": 1e-6}, "the ties and the shares of optimal runs say little"),
    ],
)
def test_whatever_makes_the_tables_mislead_is_warned_of(changes, message):
    runs = frame(a=[[0.25], [1]])
    assert not list(warnings_about(runs))
    (warning,) = warnings_about(runs.assign(**changes))
    assert message in warning
