"""Orders, alarms and the rota in use, in the summary and in what each order costs."""

import csv
import json

import pytest
from tests.cli.commands import BARE, call, result_in
from tests.sites.cases import yard
from tests.sites.results import contract, plan, result_of

from coevosg import attackers_game, load_game
from coevosg.cli import run, staffing
from coevosg.cli.site_summary import print_site
from coevosg.games.sites.game import SiteGame
from coevosg.reports.sites.assessment import Loss, Outcome, assess, rota_in_use
from coevosg.reports.sites.order_costs import OrderCosts, lifted_games
from coevosg.reports.sites.staffing import Level
from coevosg.solvers.base import Solution
from coevosg.solvers.plus import solver
from coevosg.solvers.plus.earlier import load_start

GATE, HALL, STORE, OFFICE, POINT = range(5)
# The guard mans the Hall until 22:04, and then goes to and fro, or stays.
PLANS = plan(0.5, [HALL, HALL, OFFICE, HALL, OFFICE, HALL]), plan(0.5, [HALL] * 3 + [OFFICE] * 3)


def printed(capsys, game, strategy, **more):
    result = result_of(game.without_orders(), strategy)
    print_site(game, result, assess(game, result, 10**7, lambda: False, **more))
    return " ".join(capsys.readouterr().out.split())


def test_the_summary_tells_orders_alarms_and_the_rota_by_the_clock(tmp_path, capsys):
    text = printed(capsys, load_game(contract(tmp_path)), PLANS)
    assert "1 guard, 22:00-22:12 in steps of 2 minutes" in text
    assert "minute 2" not in text
    assert "The rota in use Loss 12,500. From log.csv, with 2 nights. Enters by Gate at 22:" in text
    assert "It breaks 2 orders: Post at Hall, 22:02-22:04; Checkpoint at Office." in text
    assert "A log of few nights overstates the loss" in text
    assert "Post at Hall, 22:02-22:04 1 guard broken in 1 of 2 nights" in text
    assert "Checkpoint at Office at least every 8 minutes broken in 1 of 2 nights" in text
    assert "Off limits to P Store kept" in text
    assert "Office 1.5 (1) 8 0.5 (0) 12" in text
    assert "Office 50% 100% 100%" in text


def test_a_scored_rota_gets_no_advice_on_a_search(tmp_path, capsys):
    rota = rota_in_use(game := load_game(contract(tmp_path)))
    text = printed(capsys, game, rota.strategy, scored_rota=rota)
    assert text.count("overstates the loss") == 1
    assert "broken in 1 of 2 nights" in text
    assert not any(words in text for words in ("This strategy", "solver=", "keeps them all"))


def test_an_attack_on_an_alarm_says_how_often_a_guard_is_near(capsys):
    targets = [{"place": "Store", "value": 1000, "attack_minutes": 4, "alarm": 0.8}]
    game = SiteGame(yard(targets=targets, entrances=["Store"], guards=[{"name": "P"}]))
    text = printed(capsys, game, [plan(0.25, [HALL] * 5), plan(0.75, [OFFICE] * 5)])
    assert "Worst expected loss: 800," in text
    assert (
        "catch: 20%. At that time a guard is near enough to answer the alarm in 25% of shifts."
        in text
    )


def test_a_rota_that_cannot_be_read_is_refused_before_the_search(tmp_path, capsys):
    site = contract(tmp_path)
    (tmp_path / "log.csv").write_text("guard,place,arrive\nP,Nowhere,22:02\n")
    settings = "game=file", f"game.path={site}", "solver=coevosg_plus", "hydra.run.dir=out"
    assert call(tmp_path, *BARE, *settings, main=run.main) == 1
    assert "Nowhere" in capsys.readouterr().err
    assert not (tmp_path / "out/result.json").exists()


def test_each_order_is_lifted_alone_and_for_every_type():
    site = yard(shift_minutes=20, guards=[{"name": "P", "avoid": "Store"}, {"name": "Q"}])
    site |= {"posts": [{"place": "Hall"}], "breaks": [{"minutes": 2, "at": "Hall"}]}
    vandal = {"name": "V", "probability": 0.5, "changes": {"entrances": ["Office"]}}
    game = attackers_game(SiteGame(site), [{"name": "T", "probability": 0.5}, vandal])
    left = {
        name: {(len(list(t.game.orders)), t.game.orders.breaks_at_once) for t in lifted.types}
        for name, lifted in lifted_games(game)
    }
    assert left == {
        "Post at Hall, all shift": {(2, 1)},
        "Break, all shift": {(2, 1)},
        "Off limits to P": {(2, 1)},
        "At most 1 on a break at once": {(3, 2)},
    }


def level(loss, least, most):
    return Level(2, [Outcome("", None, Loss(loss, loss == most), [])], least, most)


@pytest.mark.parametrize(
    ("lifted", "cells"),
    [
        ((300, 280, 310), ["300*", "200", "140", "220", "280"]),
        ((480, 400, 480), ["480", "20?", "0", "100", "400"]),
        ((520, 400, 600), ["500", "?", "0", "100", "400"]),
        ((300, None, None), ["300*", "200", "0", "not known", "not known"]),
    ],
)
def test_a_cost_comes_with_its_bounds_and_is_never_negative(lifted, cells):
    costs = OrderCosts(level(500, 450, 500), "Loss")
    costs.add("Post", level(*lifted))
    assert costs.section().table.rows[1] == ["Post", *cells]
    assert ("cannot be told apart" in " ".join(costs.notes())) == ("?" in cells[1])


def test_one_command_gives_what_each_order_costs(tmp_path, capsys, monkeypatch):
    starts = []
    monkeypatch.setattr(solver, "load_start", lambda *two: starts.append(two) or load_start(*two))
    settings = f"game.path={contract(tmp_path)}", "lift_orders=true", "hydra.run.dir=out"
    assert call(tmp_path, *BARE, *settings, "game.detection=0.5", main=staffing.main) == 0
    assert "What each order costs" in capsys.readouterr().out
    kept, *rows = csv.DictReader((tmp_path / "out/order-costs.csv").read_text().splitlines())
    assert float(kept["loss"]) == -result_in(tmp_path / "out/all-orders")["defender_payoff"]
    for number, row in enumerate(rows, start=1):
        folder = tmp_path / f"out/without-order-{number}"
        assert len(list(load_game(folder / "game.json").orders)) == 2
        saved = float(kept["loss"]) + result_in(folder)["defender_payoff"]
        for column in "cost", "least_cost", "most_cost":
            assert float(row[column]) == pytest.approx(saved, abs=0.1)
    assert max(float(row["cost"]) for row in rows) > 0
    assert [path.parent.name for _, path in starts] == ["all-orders"] * 3
    assert "Off limits to P" in (tmp_path / "out/all-orders/report.html").read_text("utf-8")


def test_staffing_starts_at_the_fewest_guards_that_keep_the_orders(tmp_path, capsys):
    site = yard(shift_minutes=8, guards=1, posts=[{"place": "Office", "guards": 2}])
    (tmp_path / "site.json").write_text(json.dumps(site))
    settings = *BARE, "game.path=site.json", "hydra.run.dir=out"
    assert call(tmp_path, *settings, "max_guards=1", main=staffing.main) == 1
    assert "post at Office" in capsys.readouterr().err
    assert call(tmp_path, *settings, "max_guards=3", main=staffing.main) == 0
    assert "No row for 1 guard: no plan can keep the post" in capsys.readouterr().err
    rows = csv.DictReader((tmp_path / "out/staffing.csv").read_text().splitlines())
    assert [row["guards"] for row in rows] == ["2", "3"]


def test_a_saving_that_came_from_more_time_is_not_left_as_a_cost(tmp_path, capsys, monkeypatch):
    def idle_unless_started(self, game, control):
        return search(self, game, control) if self.start_from else Solution((idle,), "stalled")

    search, idle = solver.CoEvoSGPlus.search, plan(1, [HALL] + [OFFICE] * 5)
    monkeypatch.setattr(solver.CoEvoSGPlus, "search", idle_unless_started)
    site = yard(shift_minutes=12, guards=[{"name": "P", "start": "Hall"}])
    post = {"place": "Hall", "between": [0, 2]}
    (tmp_path / "site.json").write_text(json.dumps(site | {"posts": [post]}))
    settings = "game.path=site.json", "lift_orders=true", "hydra.run.dir=out"
    assert call(tmp_path, *BARE, *settings, main=staffing.main) == 0
    assert result_in(tmp_path / "out/all-orders")["defender_payoff"] < 0
    assert "all-orders-again/report.html" in capsys.readouterr().out
    _, row = csv.DictReader((tmp_path / "out/order-costs.csv").read_text().splitlines())
    assert (row["cost"], row["is_told_apart"]) == ("0.0", "True")
