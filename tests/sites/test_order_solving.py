"""Solving under orders and alarms: against brute force, and legal on whole nights."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from scipy.optimize import linprog
from tests.sites.cases import with_alarms, yard
from tests.sites.order_cases import OrderedReference, ordered_site
from tests.sites.test_shifts import ring

from coevosg import InputError, Plan, RefusalError, SolverError, score, solve
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import fixed_posts, habits, packed
from coevosg.games.sites.orders import keeping
from coevosg.games.sites.orders.check import breaches
from coevosg.games.sites.orders.keeping import ClashError, legal_stays
from coevosg.solvers.base import Solution, Solver
from coevosg.solvers.by_game.shifts import laps
from coevosg.solvers.by_game.shifts.regimes import parts_of
from coevosg.solvers.by_game.sites import program_pricing
from coevosg.solvers.plus import CoEvoSGPlus


def small_site(seed):
    site = ordered_site(seed, guards=1 + seed % 2, steps=6 - 2 * (seed % 2))
    return with_alarms(site, seed) if seed % 3 == 0 else site


def legal_plans(site):
    reference = OrderedReference(site)
    return [moves for moves in reference.plans() if reference.keeps_orders(moves)]


def optimum(site, game, plans):
    """One LP for each attack that might be the response."""
    attacks = np.array(OrderedReference(site).attacks(), np.int32)
    strategy = packed(game, tuple(Plan(1 / len(plans), moves) for moves in plans))
    both = np.unique(np.unique(game.play(strategy.plans, attacks), axis=1), axis=2)
    programs = (
        linprog(-ours, both[1].T - theirs, np.zeros(both.shape[2]), [np.ones(len(ours))], [1])
        for ours, theirs in zip(*both.transpose(0, 2, 1), strict=True)
    )
    return max(-program.fun for program in programs if program.success)


@pytest.mark.parametrize("first_tries", [0, keeping.FIRST_TRIES])
def test_orders_are_refused_just_if_no_plan_keeps_them(first_tries, monkeypatch):
    """With no tries, the program decides alone."""
    monkeypatch.setattr(keeping, "FIRST_TRIES", first_tries)
    monkeypatch.setattr(keeping, "_explanation", lambda game: "")
    verdicts = Counter()
    for seed in range(60):
        site, strategies = small_site(seed), {}
        with suppress(InputError):
            game = SiteGame(site)
            legal_stays(game)
            strategies = habits(game) if seed % 4 == 0 else {"": habits(game)["One round"]}
        plans = set(legal_plans(site))
        assert bool(strategies) == bool(plans), seed
        assert {plan.moves for each in strategies.values() for plan in each} <= plans, seed
        verdicts[bool(plans)] += 1
    assert min(verdicts[True], verdicts[False]) > 10


@pytest.mark.parametrize(("most_moves", "share_proven"), [(6000, 0.9), (0, 0.2)])
def test_small_sites_get_the_optimum_of_brute_force(most_moves, share_proven, monkeypatch):
    """Where a site is too large for the program, its bound ignores the orders."""
    monkeypatch.setattr(program_pricing, "MOST_MOVES", most_moves)
    proven = []
    for seed in range(30):
        site = small_site(seed)
        if plans := legal_plans(site):
            game = SiteGame(site)
            result, best = solve(game, CoEvoSGPlus(patience=60)), optimum(site, game, plans)
            assert {plan.moves for plan in result.defender_strategy} <= set(plans)
            assert result.defender_payoff == pytest.approx(best, abs=1e-5 if most_moves else 0.3)
            assert result.upper_bound >= best - 1e-7
            proven.append(result.stop_reason == "optimal")
    assert sum(proven) >= share_proven * len(proven) > 2


GUARDS = [{"name": f"Patrol {n}", "start": "Office", "end": "Office"} for n in (1, 2)]


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        (
            {
                "posts": [{"place": "Office"}, {"place": "Office", "guards": 2}],
                "breaks": [{"minutes": 4, "at": "Hall"}],
            },
            r"post at Office \(posts\[1\]\) and the break of 4 minutes \(breaks\[0\]\) "
            "together; that is cured by one more guard",
        ),
        (
            {
                "posts": [{"place": "Gate"}],
                "checkpoints": [{"place": "Store", "every_minutes": 40}],
            },
            r"keep the post at Gate \(posts\[0\]\); "
            "that is cured by keeping the post at Gate only from minute 4 to minute 56",
        ),
        (
            {"breaks": [{"minutes": 20, "between": [10, 40], "at": "Office"}]},
            "cured by breaks_at_once: 2, or by a span of 40 minutes for the break of 20 minutes$",
        ),
    ],
)
def test_a_clash_names_its_orders_and_a_cure(orders, words):
    with pytest.raises(ClashError, match=words):
        solve(SiteGame(yard(shift_minutes=60, guards=GUARDS, **orders)), "coevosg_plus")


@pytest.mark.parametrize("every", [30, 45, 120])
def test_checkpoints_that_one_round_serves_need_no_program(every, monkeypatch):
    monkeypatch.setattr(keeping, "MOST_VARIABLES", 0)
    checkpoints = [{"place": f"P{n}", "every_minutes": every} for n in range(0, 30, 5)]
    guards = [{"name": "Patrol", "start": "P0"}]
    game = SiteGame(ring(30, 2, shift_minutes=480, guards=guards, checkpoints=checkpoints))
    (walks,) = game.walks(packed(game, fixed_posts(game)).plans)
    assert not list(breaches(game.orders, walks))


def test_orders_that_cannot_be_decided_are_not_called_a_clash(monkeypatch):
    monkeypatch.setattr(keeping, "MOST_VARIABLES", 0)
    with pytest.raises(RefusalError, match="and no proof that there is none"):
        solve(SiteGame(yard(posts=[{"place": "Gate"}])), "coevosg_plus")


def test_other_solvers_keep_off_avoided_places_and_refuse_other_orders():
    game = SiteGame(yard(guards=[{"name": "Patrol", "start": "Office", "avoid": ["Gate"]}]))
    for solver in "coevosg", "multiple_lps":
        assert all((0,) not in plan.moves for plan in solve(game, solver).defender_strategy)
    with pytest.raises(RefusalError, match=r"coevosg cannot keep .* the post at Office"):
        solve(SiteGame(yard(posts=[{"place": "Office"}])), "coevosg")


def test_no_solver_gets_away_with_a_broken_order():
    class Careless(Solver):
        name, keeps_orders = "careless", True

        def search(self, game, control):
            return Solution(habits(game.without_orders())["Fixed posts"], "stalled")

    with pytest.raises(SolverError, match="careless returned a plan that breaks the post at"):
        solve(SiteGame(yard(shift_minutes=20, posts=[{"place": "Office"}])), Careless())


def night(**changes):
    """A post until step 30, and breaks from step 50 to 100."""
    guards = [{"name": f"Patrol {n}", "start": "P0", "end": "P0"} for n in range(3)]
    guards[2] |= {"avoid": "P5"}
    site = ring(12, 2, shift_minutes=130, guards=guards, intruder_window=[6, 124])
    site["targets"][3] |= {"alarm": 0.5}
    orders = {
        "posts": [{"place": "P1", "between": [2, 30]}],
        "checkpoints": [{"place": "P6", "every_minutes": 25}],
        "breaks": [{"minutes": 6, "between": [50, 100], "at": ["P0", "P2"]}],
    }
    return SiteGame(site | orders | changes)


def test_a_night_falls_into_parts_with_the_same_orders():
    post, rest, free = parts_of(night(), 1000)
    assert [(len(p.orders.posts), len(p.orders.breaks)) for p in (post, rest, free)] == [
        (1, 0),
        (0, 1),
        (0, 0),
    ]
    assert post.steps.stop <= min(rest.passage) < max(rest.passage) < rest.steps.start == 50
    assert min(free.passage) > 100
    assert post.orders.rounds == rest.orders.rounds == 45


@pytest.mark.parametrize("watching", [{}, {"lookouts": ["P0"], "watch_minutes": 2}])
def test_a_night_keeps_its_orders_and_beats_the_habits(watching, monkeypatch):
    monkeypatch.setattr(laps, "BATCH_MOVES", 8000)
    game = night(**watching)
    result = solve(game, CoEvoSGPlus(patience=9, max_plans=400, proof_share=0), max_states=10**7)
    best = max(score(game, habit).defender_payoff for habit in habits(game).values())
    assert result.defender_payoff > 0.8 * best
    for walks in game.walks(pack(game, result.defender_strategy).plans):
        assert not list(breaches(game.orders, walks))


def test_a_start_that_breaks_an_order_is_repaired(tmp_path):
    game = SiteGame(yard(shift_minutes=20, breaks=[{"minutes": 4, "at": "Gate"}]))
    solve(game.without_orders(), "coevosg_plus").save(tmp_path / "result.json")
    result = solve(game, CoEvoSGPlus(patience=1, start_from=tmp_path / "result.json"))
    assert all(plan.moves.count((0,)) >= 3 for plan in result.defender_strategy)
