"""Concrete patrols: plans drawn from a result's strategy, and their table for a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from coevosg.errors import InputError
from coevosg.games.strategy import Branch, Plan, check_probabilities
from coevosg.results import GameSummary, Result
from coevosg.text import for_csv
from coevosg.validation import Count, Positive, Settings

MAX_PATROLS = 100_000


class _Draw(Settings):
    count: Annotated[Positive, Field(le=MAX_PATROLS)]
    seed: Count


def draw_patrols(result: Result, count: int, *, seed: int) -> tuple[Plan, ...]:
    """Draw plans from a result's strategy, independently and each by its probability.

    Args:
        result: What `solve` or `load_result` returned.
        count: How many plans to draw, from 1 to 100,000.
        seed: Fixes the draw. Whoever knows it and the result knows the patrols, so there is no
            default. For real use, pass `secrets.randbits(128)`.

    Returns:
        The plans in the order of the draw. A plan may come more than once.

    Raises:
        InputError: The result has no strategy, or `count` or `seed` is out of range.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> result = coevosg.solve(RandomWarehouse(n=10, m=3).build())
        >>> week = coevosg.draw_patrols(result, 7, seed=2024)
        >>> len(week), week[0] in result.defender_strategy
        (7, True)
    """
    draw, plans = _Draw(count=count, seed=seed), result.defender_strategy
    if not plans:
        raise InputError("the result holds no strategy: its run was stopped too early")
    total = check_probabilities(plans)
    odds = [plan.probability / total for plan in plans]
    chosen = np.random.default_rng(draw.seed).choice(len(plans), draw.count, p=odds)
    return tuple(plans[index] for index in chosen)


def patrols_csv(result: Result, patrols: Iterable[Plan]) -> str:
    """Write patrols as a table for a spreadsheet.

    Args:
        result: Supplies the names of the vertices.
        patrols: Plans for the result's game, such as those of `draw_patrols`.

    Returns:
        CSV text, with a row for each step of each patrol and a column for each unit. A row with
            a `condition` belongs to a branch, and applies only once that condition was met.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> result = coevosg.solve(RandomWarehouse(n=10, m=3).build())
        >>> coevosg.patrols_csv(result, result.defender_strategy).splitlines()[0]
        'patrol,condition,step,unit_0'
    """
    game, text = result.game, io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["patrol", "condition", "step", *(f"unit_{u}" for u in range(game.units))])
    for number, plan in enumerate(patrols, start=1):
        writer.writerows([number, *row] for row in _rows(game, plan, 0, []))
    return text.getvalue()


def _rows(
    game: GameSummary, route: Plan | Branch, done: int, conditions: list[str]
) -> Iterator[list[object]]:
    condition = for_csv("; then ".join(conditions))
    for step, move in enumerate(route.moves, start=done + 1):
        yield [condition, step, *(for_csv(game.label(position)) for position in move)]
    for branch in route.branches:
        places = " and ".join(map(game.label, branch.observed))
        seen = f"trace at {places}" if places else "no trace"
        met = [*conditions, f"{seen} after step {branch.after_step}"]
        yield from _rows(game, branch, branch.after_step, met)
