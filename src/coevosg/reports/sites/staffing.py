"""Loss against the number of guards, as a table and a plot."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from matplotlib.ticker import FuncFormatter

from coevosg.files.storage import write_text
from coevosg.reports.canvas import INK, drawing
from coevosg.reports.sites.assessment import Assessment, Loss, Outcome
from coevosg.reports.sites.wording import UNPROVEN_NOTE, Table, counted, marked
from coevosg.results import Result
from coevosg.text import clipped, figure

_BOUND_COLUMN = 9  # where 0.2.0 has it; later columns follow


class Level(NamedTuple):
    """What one run of a comparison achieves."""

    guards: int
    outcomes: Sequence[Outcome]  # the solved strategy's, and then the habits'
    least_loss: float | None  # no strategy loses less
    guaranteed_loss: float | None  # the solved one loses no more, unless the intruder watches

    @classmethod
    def of(cls, result: Result, assessment: Assessment) -> Level:
        payoffs = result.upper_bound, result.guaranteed_payoff
        least, most = (None if each is None else 0.0 - each for each in payoffs)
        return cls(result.game.units, [assessment.solved, *assessment.habits], least, most)

    @property
    def loss(self) -> Loss:
        return self.outcomes[0].aim

    @property
    def proven_most(self) -> float | None:
        """A figure that `loss` cannot truly be above."""
        if watched := self.outcomes[0].watched:
            return watched.amount if watched.is_proven else None
        return self.guaranteed_loss

    @property
    def most_loss(self) -> float:
        """Without a guarantee, the loss to the best attack found has to do."""
        return self.loss.amount if self.proven_most is None else self.proven_most

    def unbeaten_habit(self) -> str | None:
        """The name of one that does as well, unless no strategy does better."""
        if self.least_loss is not None and not self.loss.is_above(self.least_loss):
            return None
        habit = min(self.outcomes[1:], key=lambda habit: habit.aim.amount, default=None)
        return habit.name if habit and not habit.aim.is_above(self.loss.amount) else None

    def is_told_from(self, fewer: Level) -> bool:
        """Whether no longer search for either row could take away the saving, or bring one."""
        if fewer.least_loss is not None and Loss(fewer.least_loss, True).is_above(self.most_loss):
            return True
        return all(
            level.least_loss is not None
            and not Loss(level.most_loss, True).is_above(level.least_loss)
            for level in (fewer, self)
        )


def staffing_table(levels: Sequence[Level], loss_label: str) -> Table:
    rows = []
    for before, level in pairwise([None, *levels]):
        assert level
        loss, *habits = (marked(outcome.aim) for outcome in level.outcomes)
        least = "none" if level.least_loss is None else figure(level.least_loss)
        rows.append([str(level.guards), loss, saving(before, level), least, *habits])
    names = [habit.name for habit in levels[0].outcomes[1:]]
    return Table(["Guards", loss_label, "Saved", "Lower bound", *names], rows, left=())


def saving(before: Level | None, level: Level) -> str:
    if not before:
        return ""
    saved = before.loss.amount - level.loss.amount
    if level.is_told_from(before):
        return figure(saved) if before.loss.is_above(level.loss.amount) else "0"
    return f"{figure(saved)}?" if before.loss.is_above(level.loss.amount) else "?"


def staffing_notes(levels: Sequence[Level]) -> Iterator[str]:
    if not all(outcome.aim.is_proven for level in levels for outcome in level.outcomes):
        yield UNPROVEN_NOTE
    for fewer, more in pairwise(levels):
        if not more.is_told_from(fewer):
            least = fewer.least_loss
            low = "has no bound" if least is None else f"may lose as little as {figure(least)}"
            yield (
                f"? {fewer.guards} and {more.guards} guards cannot be told apart: the best "
                f"strategy for {fewer.guards} {low}, and this one for {more.guards} may lose "
                f"{figure(more.most_loss)}. A longer time_limit may settle it."
            )
    for level in levels:
        if habit := level.unbeaten_habit():
            guards = counted(level.guards, "guard")
            yield f"With {guards}, the search did not beat the habit {habit}."


def write_table(levels: Sequence[Level], path: Path) -> None:
    """Unrounded, with a column beside each loss that says whether it is proven."""
    pairs = pairwise([None, *levels])
    write_rows([_row(before, level) for before, level in pairs if level], path)


def write_rows(rows: Sequence[Mapping[str, object]], path: Path) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def _row(before: Level | None, level: Level) -> dict[str, object]:
    names = ["loss", *(habit.name.lower().replace(" ", "_") for habit in level.outcomes[1:])]
    outcomes = list(zip(names, level.outcomes, strict=True))
    losses = [(name, outcome.unwatched) for name, outcome in outcomes]
    losses += [(f"watched_{name}", o.watched) for name, o in outcomes if o.watched]
    cells: list[tuple[str, object]] = [("guards", level.guards)]
    for name, (amount, is_proven) in losses:
        cells += (name, amount + 0.0), (f"{name}_is_proven", is_proven)
    cells.insert(_BOUND_COLUMN, ("lower_bound", level.least_loss))
    is_told = level.is_told_from(before) if before else None
    return dict(cells) | {"guaranteed_loss": level.guaranteed_loss, "is_told_apart": is_told}


def draw(levels: Sequence[Level], name: str, loss_label: str, path: Path) -> None:
    guards = [level.guards for level in levels]
    with drawing(path) as canvas:
        axes = canvas.subplots()
        for index, outcomes in enumerate(zip(*(level.outcomes for level in levels), strict=True)):
            label, width = (outcomes[0].name, 1.2) if index else ("Solved", 2.5)
            losses, marker = [outcome.aim.amount for outcome in outcomes], "os^Dv"[index]
            (line,) = axes.plot(
                guards, losses, marker=marker, lw=width, zorder=9 - index, label=label
            )
            for count, outcome in zip(guards, outcomes, strict=True):
                if not outcome.aim.is_proven:
                    axes.plot(
                        count, outcome.aim.amount, marker, mfc="white", c=line.get_color(), zorder=9
                    )
        if not all(outcome.aim.is_proven for level in levels for outcome in level.outcomes):
            axes.plot([], [], "o", mfc="white", color=INK, label="not proven")
        if bounds := {lv.guards: lv.least_loss for lv in levels if lv.least_loss is not None}:
            axes.plot(list(bounds), list(bounds.values()), ":_", color=INK, label="Lower bound")
        axes.update_datalim([(guards[0], 0)])
        axes.autoscale()
        axes.set(xlabel="Guards", ylabel=loss_label, xticks=guards)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: figure(value)))
        axes.set_title(f"{clipped(name, 60)}: loss against the number of guards", weight="bold")
        axes.grid(axis="y")
        canvas.legend(loc="outside right upper")
