"""The Defender's strategies as users see them, in Python and in result.json."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, ValidationInfo

from coevosg.games.base import Game
from coevosg.games.sites.names import tidy_name
from coevosg.games.spec import FileObject
from coevosg.validation import (
    KeyedError,
    Number,
    TupleOf,
    Whole,
    nearest_name,
    one_line_errors,
    shorten,
)

SUM_TOLERANCE = 1e-6

Moves = tuple[tuple[int, ...], ...]  # one entry a step, without the start; one vertex a unit


@dataclass(frozen=True)
class Branch:
    """The rest of a plan after the units have seen certain traces, as in a Search game.

    Attributes:
        after_step: The step after which the branch may take over, from 1.
        observed: It takes over if the units then see a trace on these vertices and on no other.
        moves: As in `Plan`, for the remaining steps.
        branches: Later branches of this one.

    Examples:
        >>> chase = coevosg.Branch(after_step=1, observed=(4,), moves=((5,),))
        >>> chase.to_json()
        {'after_step': 1, 'observed': [4], 'moves': [[5]]}
    """

    after_step: int
    observed: tuple[int, ...]
    moves: Moves
    branches: tuple[Branch, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The branch as result.json holds it."""
        return {"after_step": self.after_step, "observed": list(self.observed)} | _route_json(self)


@dataclass(frozen=True)
class Plan:
    """One pure strategy of the Defender. A mixed strategy is a sequence of plans.

    Attributes:
        probability: The chance that this plan is played.
        moves: For each step, the vertex on which each unit ends it. The start is left out.
            In FlipIt it is the vertex to flip, or -1 to pass.
        branches: What replaces the later moves once the units have seen a trace.

    Examples:
        >>> plan = coevosg.Plan(0.5, moves=((1,), (4,)))  # one unit goes to vertex 1, then to 4
        >>> plan.to_json()
        {'probability': 0.5, 'moves': [[1], [4]]}
    """

    probability: float
    moves: Moves
    branches: tuple[Branch, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The plan as result.json holds it."""
        return {"probability": self.probability} | _route_json(self)


Strategy = tuple[Plan, ...]
StrategyLike = Sequence[Plan | Mapping[str, Any]]


def read_strategy(plans: StrategyLike, game: Game | None = None) -> Strategy:
    """Check the form of `Plan` objects or of a `defender_strategy` list, but not its legality.

    With a `game`, a vertex may be given by its name.
    """
    content: Any = plans
    if isinstance(plans, list | tuple):
        content = [plan.to_json() if isinstance(plan, Plan) else plan for plan in plans]
    with one_line_errors("defender_strategy"):
        entries = _PLAN_ENTRIES.validate_python(content, context=game and _VertexNames(game))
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


class _VertexNames:
    def __init__(self, game: Game) -> None:
        self._game = game

    def number(self, name: str) -> int:
        """Of the vertex so called, or else of the only one so called in another letter case."""
        fitting = self._by_spelling.get(spelling := str(tidy_name(name)).casefold(), [])
        fitting = [entry for entry in fitting if entry[0] == name] or fitting
        if len(fitting) == 1:
            return fitting[0][1]
        if fitting:
            numbers = " and ".join(str(number) for _, number in fitting)
            raise ValueError(f"the vertices {numbers} are called {shorten(name)}; give the number")
        if not self._game.vertex_names:
            raise ValueError(
                f"should be a number, not {shorten(name)}; the game has no vertexNames"
            )
        nearest = nearest_name(spelling, self._by_spelling)
        hint = f"; did you mean {self._by_spelling[nearest][0][0]!r}?" if nearest else ""
        raise ValueError(f"no vertex is called {shorten(name)}{hint}")

    @cached_property
    def _by_spelling(self) -> dict[str, list[tuple[str, int]]]:
        found: dict[str, list[tuple[str, int]]] = {}
        for number, name in enumerate(self._game.vertex_names or ()):
            found.setdefault(str(tidy_name(name)).casefold(), []).append((name, number))
        if self._game.kind == "fig":
            found.setdefault("pass", []).append(("pass", -1))
        return found


def _numbered(vertex: object, info: ValidationInfo) -> object:
    return info.context.number(vertex) if info.context and isinstance(vertex, str) else vertex


_Vertex = Annotated[Whole, BeforeValidator(_numbered)]


class _RouteEntry(FileObject, alias_generator=None):
    moves: TupleOf[TupleOf[_Vertex]]
    branches: TupleOf["_BranchEntry"] = ()  # noqa: UP037 (pydantic cannot defer it unquoted)


class _BranchEntry(_RouteEntry):
    after_step: Whole
    observed: TupleOf[_Vertex]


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
