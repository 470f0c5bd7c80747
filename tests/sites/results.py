"""Sites for the reports, and results for them that take no search."""

import json
from random import Random

from tests.sites.cases import yard

from coevosg import Plan, Result, score
from coevosg.results import GameSummary

HOSTILE = (
    "</script><script>window.broken = 1</script>",
    '<img src=x onerror="window.broken = 1">',
    "=1+1",
    "$x$ & {{ 7 * 7 }} <!--",
    "W" * 100,
    "Żółć 倉庫",
    "007",
)


def result_of(game, strategy, **limits):
    found = score(game, strategy, **limits)
    return Result(
        game=GameSummary.of(game),
        solver="given",
        seed=0,
        **vars(found),
        estimated_payoff=None,
        upper_bound=None,
        stop_reason="finished",
        generations=None,
        solve_seconds=0.0,
        response_in_population=None,
        defender_strategy=tuple(strategy),
    )


def plan(probability, *walks):
    return Plan(probability, tuple(zip(*walks, strict=True)))


def contract(folder):
    """The file of a site with a clock, three orders, an alarm, and a rota that breaks two."""
    site = yard(
        shift_start="22:00",
        shift_minutes=12,
        guards=[{"name": "P", "start": "Hall", "avoid": "Store"}],
        posts=[{"place": "Hall", "between": ["22:02", "22:04"]}],
        checkpoints=[{"place": "Office", "every_minutes": 8}],
        current_rota="log.csv",
    )
    site["targets"][1]["alarm"] = 0.5
    visits = "1,P,Hall,22:00", "1,P,Office,22:02", "1,P,Hall,22:10", "2,P,Hall,22:00"
    (folder / "log.csv").write_text("\n".join(["day,guard,place,arrive", *visits]))
    (path := folder / "site.json").write_text(json.dumps(site))
    return path


def hostile():
    """A ring without coordinates, whose places and guards have the names in `HOSTILE`."""
    paths = [{"from": HOSTILE[at - 1], "to": name, "minutes": 4} for at, name in enumerate(HOSTILE)]
    return yard(
        shift_minutes=20,
        places=[{"name": name} for name in HOSTILE],
        paths=[*paths, paths[0] | {"minutes": 6, "one_way": True}],
        targets=[{"place": name, "value": 900 + at} for at, name in enumerate(HOSTILE[:6])],
        entrances=[HOSTILE[1]],
        guards=[{"name": name, "start": HOSTILE[4]} for name in HOSTILE[:3]],
    )


def grid(side, has_coordinates=True):
    cells = [(x, y) for x in range(side) for y in range(side)]
    name = "Street {} at Avenue {}".format
    chosen = [name(*cell) for cell in Random(0).sample(cells, 24)]
    ends = [(cell, (cell[0] + d, cell[1] + 1 - d)) for cell in cells for d in (0, 1)]
    return yard(
        step_minutes=1,
        shift_minutes=30,
        places=[
            {"name": name(x, y)} | ({"x": x, "y": y} if has_coordinates else {}) for x, y in cells
        ],
        paths=[{"from": name(*a), "to": name(*b), "minutes": 1} for a, b in ends if max(b) < side],
        targets=[
            {"place": place, "value": 1000 + 500 * at} for at, place in enumerate(chosen[:20])
        ],
        entrances=chosen[20:],
        guards=[{"name": f"Patrol {at}", "start": chosen[at]} for at in range(6)],
    )
