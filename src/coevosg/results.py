"""The result of a run, and its file, result.json."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictStr, model_validator

from coevosg.arrays import Floats
from coevosg.errors import InputError
from coevosg.files.storage import StrPath, naming_file, read_json, write_json
from coevosg.games.base import Game
from coevosg.games.spec import Rounds, UnitCount, VertexCount, check_length
from coevosg.games.strategy import Branch, Plan, Strategy, check_probabilities, read_strategy
from coevosg.result_html import result_html
from coevosg.scoring.behaviours.attacker_types import TypeScore
from coevosg.solvers.solution import SolverPath, StopReason
from coevosg.validation import (
    Count,
    KeyedError,
    Number,
    Positive,
    Probability,
    TupleOf,
    Whole,
    one_line_errors,
    shorten,
)

FORMAT_VERSION = 1
BOUND_SLACK = 1e-4  # relative; far beyond any solver's rounding
_LOWEST_MOVES = {"whg": 0, "fig": -1, "seg": 0}  # a plug-in game may have moves beyond its vertices


@dataclass(frozen=True)
class GameSummary:
    """Which game was solved."""

    name: str
    kind: str
    vertices: int
    rounds: int
    units: int
    hash: str
    vertex_names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, game: Game) -> GameSummary:
        size = game.vertex_count, game.rounds, game.units
        return cls(game.name, game.kind, *size, game.content_hash, game.vertex_names)

    def label(self, position: int) -> str:
        """A move as people read it: the vertex's name or number, or `pass`, or `outside`."""
        if self.vertex_names and 0 <= position < len(self.vertex_names):
            return self.vertex_names[position]
        if position < 0:
            return "outside" if self.kind == "site" else "pass"
        return str(position)


@dataclass(frozen=True)
class Result:
    """A strategy with its true payoff: what `solve` returns, and result.json holds.

    If the solver was stopped before it had a strategy, `defender_strategy` and
    `attacker_response` are empty and both payoffs are None.

    Attributes:
        game: The game's name, size and hash. `game.label(vertex)` gives a vertex's name.
        solver: The solver's name.
        seed: The run's seed.
        defender_payoff: The Defender's expected payoff against `attacker_response`.
        attacker_payoff: The Attacker's.
        payoff_is_exact: Whether that response is proven to be the Attacker's best.
        estimated_payoff: What the solver believed. It can be far from the true payoff.
        upper_bound: No strategy pays more. None if the solver proved no bound.
        stop_reason: Why the search ended, such as "optimal" or "time_limit".
        generations: Of the Defenders, if the solver is evolutionary.
        solve_seconds: The time of the search alone.
        response_in_population: Whether the final Attackers held a best response. None without
            such a population, or without a proof.
        attacker_response: The Attacker's moves, without its start, until the play has ended.
        defender_strategy: The plans, the likeliest first.
        interactions: Computes the final Defenders' payoffs against the final Attackers. Not saved.
        coevosg_version: The version that made the result. 0.1.0 did not record it.
        attacker_types: Each type's payoffs and response. Empty in a game without types.
        evaluations: The search's plays of a plan against an attack, if the solver counts them.
        solver_path: The method that `coevosg_plus` chose for the game, and why.
        guaranteed_payoff: The true payoff cannot be below this. None if no such figure is known.
        watched_payoff: On a site, the payoff against the best intruder found who may watch first.
        watched_is_exact: Whether that intruder is proven best.
        watched_lookout: The vertex that it watches. None if watching gains it nothing.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> result = coevosg.solve(RandomWarehouse(n=10, m=3).build())
        >>> result.solver, result.stop_reason, result.payoff_is_exact
        ('coevosg', 'stalled', True)
    """

    game: GameSummary
    solver: str
    seed: int
    defender_payoff: float | None
    attacker_payoff: float | None
    payoff_is_exact: bool
    estimated_payoff: float | None
    upper_bound: float | None
    stop_reason: StopReason
    generations: int | None
    solve_seconds: float
    # Whether the final Attackers held a best response; None without them, or without a proof.
    response_in_population: bool | None
    attacker_response: tuple[int, ...]
    defender_strategy: Strategy
    # Not saved: computes the final Defenders' payoffs against the final Attackers.
    interactions: Callable[[], Floats] | None = field(default=None, repr=False, compare=False)
    coevosg_version: str | None = None  # that made the result; 0.1.0 did not record it
    attacker_types: tuple[TypeScore, ...] = ()  # empty in a plain game
    evaluations: int | None = None  # None if the solver cannot count them
    solver_path: SolverPath | None = None  # None if the solver has only one
    guaranteed_payoff: float | None = None  # the true payoff cannot be below it
    # On a site: against the best intruder found who watches a lookout first, or does not watch.
    watched_payoff: float | None = None
    watched_is_exact: bool = False
    watched_lookout: int | None = None  # None if watching gains that intruder nothing

    def __post_init__(self) -> None:
        if self.payoff_is_exact:  # older results lack the key
            object.__setattr__(self, "guaranteed_payoff", self.defender_payoff)

    def __getstate__(self) -> dict[str, Any]:
        """`interactions` refers to the whole search, so a pickle holds its answer instead."""
        answer = partial(np.array, self.interactions()) if self.interactions else None
        return vars(self) | {"interactions": answer}

    def _repr_html_(self) -> str:
        return result_html(self.to_json(), self.game.label)

    def to_json(self) -> dict[str, Any]:
        """The content of result.json."""
        saved = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        saved["solver_path"] = self.solver_path and asdict(self.solver_path)
        for key in "coevosg_version", "evaluations", "solver_path":
            if saved[key] is None:
                del saved[key]
        if types := saved.pop("attacker_types"):
            saved["attacker_types"] = [
                asdict(each) | {"attacker_response": list(each.attacker_response)} for each in types
            ]
        names = self.game.vertex_names
        return {
            "format_version": FORMAT_VERSION,
            **saved,
            "game": asdict(self.game) | {"vertex_names": names and list(names)},
            "attacker_response": list(self.attacker_response),
            "defender_strategy": [plan.to_json() for plan in self.defender_strategy],
        }

    def save(self, path: StrPath) -> None:
        """Write the result to `path` as JSON. Raises `OSError` if that fails."""
        write_json(path, self.to_json())


def load_result(path: StrPath) -> Result:
    """Read a result.json. Keys that a later version may have added are ignored.

    Args:
        path: A file that a run or `Result.save` wrote.

    Returns:
        The result, without its `interactions`.

    Raises:
        InputError: The file cannot be read, is of a newer format, or contradicts itself.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> result = coevosg.solve(RandomWarehouse(n=10, m=3).build())
        >>> result.save("result.json")
        >>> coevosg.load_result("result.json") == result
        True
    """
    with naming_file(path):
        return _result_from_json(read_json(path))


def load_strategy(path: StrPath, game: Game | None = None) -> Strategy:
    """Read a strategy alone. `score` checks whether its moves are legal.

    Args:
        path: A result.json, or a JSON file that holds only a list of plans.
        game: If given, the file may call vertices by their names.

    Returns:
        The plans, in the file's order.

    Raises:
        InputError: The file cannot be read, or holds no list of plans.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("round.json").write_text('[{"probability": 1, "moves": [[1], [4]]}]')
        >>> coevosg.load_strategy("round.json")
        (Plan(probability=1.0, moves=((1,), (4,)), branches=()),)
    """
    with naming_file(path):
        content = read_json(path)
        if isinstance(content, dict):
            _check_version(content)
            if "defender_strategy" not in content:
                raise KeyedError("defender_strategy", "is missing")
            content = content["defender_strategy"]
        return read_strategy(content, game)


class _Saved(BaseModel):
    model_config = ConfigDict(defer_build=True)


class _Version(_Saved):
    format_version: Positive = FORMAT_VERSION


class _SavedGame(_Saved):
    name: str
    kind: str
    vertices: VertexCount
    rounds: Rounds
    units: UnitCount
    hash: str
    vertex_names: TupleOf[StrictStr] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.vertex_names is not None:
            check_length("vertex_names", self.vertex_names, self.vertices, "vertex")
        return self


class _SavedType(_Saved):
    name: StrictStr
    probability: Probability
    model: StrictStr
    defender_payoff: Number
    attacker_payoff: Number
    attacker_response: TupleOf[Whole]
    payoff_is_exact: StrictBool
    subjective_payoff: Number | None = None


class _SavedPath(_Saved):
    name: StrictStr
    reason: StrictStr


class _SavedResult(_Saved):
    game: _SavedGame
    solver: StrictStr
    seed: Count
    defender_payoff: Number | None
    attacker_payoff: Number | None
    payoff_is_exact: StrictBool
    estimated_payoff: Number | None
    upper_bound: Number | None
    stop_reason: StopReason
    generations: Count | None
    solve_seconds: Annotated[Number, Field(ge=0)]
    response_in_population: StrictBool | None = None
    attacker_response: TupleOf[Whole]
    defender_strategy: Any
    coevosg_version: StrictStr | None = None
    attacker_types: TupleOf[_SavedType] = ()
    evaluations: Count | None = None
    solver_path: _SavedPath | None = None
    guaranteed_payoff: Number | None = None
    watched_payoff: Number | None = None
    watched_is_exact: StrictBool = False
    watched_lookout: Count | None = None


def _result_from_json(content: Any) -> Result:
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError("is no result: it should be a JSON object with a format_version")
    _check_version(content)
    with one_line_errors():
        saved = _SavedResult.model_validate(content)
    game, strategy = GameSummary(**dict(saved.game)), read_strategy(saved.defender_strategy)
    values: dict[str, Any] = dict(saved) | {"game": game, "defender_strategy": strategy}
    values["attacker_types"] = tuple(TypeScore(**dict(each)) for each in saved.attacker_types)
    values["solver_path"] = saved.solver_path and SolverPath(**dict(saved.solver_path))
    result = Result(**values)
    _check_agreement(result)
    return result


def _check_agreement(result: Result) -> None:
    """Refuse a result that contradicts itself, as no run's does."""
    payoff, bound, strategy = result.defender_payoff, result.upper_bound, result.defender_strategy
    if not strategy:
        if payoff is not None:
            raise KeyedError("defender_strategy", "is empty, but the result has a defender_payoff")
        return
    if payoff is None or result.attacker_payoff is None:
        key = "defender_payoff" if payoff is None else "attacker_payoff"
        raise KeyedError(key, "is null, but the result has a strategy")
    if bound is not None and result.payoff_is_exact:
        slack = BOUND_SLACK * max(1.0, abs(bound))
        if payoff > bound + slack:
            raise KeyedError("upper_bound", f"is {bound}, below the defender_payoff of {payoff}")
        if payoff < bound - slack and result.stop_reason == "optimal":
            raise KeyedError("stop_reason", "is optimal, but defender_payoff is below upper_bound")
    if len(result.attacker_response) > result.game.rounds:
        raise KeyedError("attacker_response", f"is longer than the {result.game.rounds} rounds")
    if types := result.attacker_types:
        mean = sum(each.probability * each.defender_payoff for each in types)
        if abs(mean - payoff) > BOUND_SLACK * max(1.0, abs(payoff)):
            raise KeyedError("attacker_types", f"their mean is {mean}, not the defender_payoff")
    check_probabilities(strategy)
    for index, plan in enumerate(strategy):
        _check_route(f"defender_strategy[{index}]", plan, 0, result.game)


def _check_route(key: str, route: Plan | Branch, done: int, game: GameSummary) -> None:
    check_length(f"{key}.moves", route.moves, game.rounds - done, "step")
    for step, move in enumerate(route.moves):
        check_length(f"{key}.moves[{step}]", move, game.units, "unit")
        lowest = _LOWEST_MOVES.get(game.kind)
        if lowest is not None and not lowest <= min(move) <= max(move) < game.vertices:
            cause = f"{shorten(list(move))} is off the graph, which has 0-{game.vertices - 1}"
            raise KeyedError(f"{key}.moves[{step}]", cause)
    for index, branch in enumerate(route.branches):
        _check_route(f"{key}.branches[{index}]", branch, branch.after_step, game)


def _check_version(content: dict[str, Any]) -> None:
    with one_line_errors():
        version = _Version.model_validate(content).format_version
    if version > FORMAT_VERSION:
        cause = f"is {shorten(version)}, but this version of coevosg reads up to {FORMAT_VERSION}"
        raise KeyedError("format_version", cause)
