"""The Defender's strategies as users see them, in Python and in result.json."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from coevosg.games.spec import FileObject
from coevosg.validation import KeyedError, Number, TupleOf, Whole, one_line_errors

SUM_TOLERANCE = 1e-6

Moves = tuple[tuple[int, ...], ...]  # one entry a step, without the start; one vertex a unit


@dataclass(frozen=True)
class Branch:
    """Takes over after `after_step` if exactly the vertices in `observed` showed a trace then."""

    after_step: int
    observed: tuple[int, ...]
    moves: Moves
    branches: tuple["Branch", ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {"after_step": self.after_step, "observed": list(self.observed)} | _route_json(self)


@dataclass(frozen=True)
class Plan:
    """One pure strategy of the Defender, and the probability with which it is played."""

    probability: float
    moves: Moves
    branches: tuple[Branch, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {"probability": self.probability} | _route_json(self)


Strategy = tuple[Plan, ...]
StrategyLike = Sequence[Plan | Mapping[str, Any]]


def read_strategy(plans: StrategyLike) -> Strategy:
    """Check the form of `Plan` objects or of a `defender_strategy` list; legality needs a game."""
    content: Any = plans
    if isinstance(plans, list | tuple):
        content = [plan.to_json() if isinstance(plan, Plan) else plan for plan in plans]
    with one_line_errors("defender_strategy"):
        entries = _PLAN_ENTRIES.validate_python(content)
    return tuple(Plan(entry.probability, entry.moves, _branches_of(entry)) for entry in entries)


def check_probabilities(strategy: Strategy) -> float:
    """Refuse what is no probability distribution. Returns the sum, which is 1 but for rounding."""
    for index, plan in enumerate(strategy):
        if plan.probability < 0:
            raise KeyedError(f"defender_strategy[{index}].probability", "is negative")
    total = sum(plan.probability for plan in strategy)
    if not abs(total - 1) <= SUM_TOLERANCE:
        raise KeyedError("defender_strategy", f"the probabilities sum to {total:.9g}, not 1")
    return total


def tidy_strategy(plans: Iterable[Plan]) -> Strategy:
    """Merge equal plans, drop unplayed ones, make the sum 1, and put the likeliest first."""
    merged: dict[tuple[Moves, tuple[Branch, ...]], float] = {}
    for plan in plans:
        if plan.probability > 0:
            key = plan.moves, plan.branches
            merged[key] = merged.get(key, 0.0) + plan.probability
    total = sum(merged.values())
    tidy = (Plan(weight / total, *key) for key, weight in merged.items())
    return tuple(sorted(tidy, key=lambda plan: (-plan.probability, plan.moves)))


class _RouteEntry(FileObject, alias_generator=None):
    moves: TupleOf[TupleOf[Whole]]
    branches: TupleOf["_BranchEntry"] = ()


class _BranchEntry(_RouteEntry):
    after_step: Whole
    observed: TupleOf[Whole]


class _PlanEntry(_RouteEntry):
    probability: Number


_PLAN_ENTRIES = TypeAdapter(TupleOf[_PlanEntry], config={"defer_build": True})


def _branches_of(entry: _RouteEntry) -> tuple[Branch, ...]:
    return tuple(
        Branch(branch.after_step, branch.observed, branch.moves, _branches_of(branch))
        for branch in entry.branches
    )


def _route_json(route: Plan | Branch) -> dict[str, Any]:
    content: dict[str, Any] = {"moves": [list(move) for move in route.moves]}
    if route.branches:
        content["branches"] = [branch.to_json() for branch in route.branches]
    return content
