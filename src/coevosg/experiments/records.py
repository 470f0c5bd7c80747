"""What an output folder stores: which runs were asked for, and one row for each that ended."""

import hashlib
import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

from coevosg.validation import Settings

Status = Literal["finished", "time_limit", "no_strategy", "refused", "failed"]


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


class GameRecord(Settings):
    name: str
    group: str  # the games of one group share a table
    n: int
    m: int
    rank: int  # counts the games of the same group, n and m
    hash: str
    payoff_scale: float
    optimum: float | None = None  # if the suite brought one


class Arm(Settings):
    """A labelled method, and how much of the suite it is given."""

    label: str
    method: dict[str, Any]  # all that determines a run, but for its game and seed
    seeds: int
    games: int | None = None  # of each cell; None for all
    traced: bool = False

    @cached_property
    def key(self) -> str:
        return digest(self.method, self.traced)


class Run(NamedTuple):
    arm: Arm
    game: GameRecord
    seed: int

    @property
    def fingerprint(self) -> str:
        """Equal for runs that must give equal rows, whatever they are called."""
        return digest(self.arm.key, self.game.hash, self.seed)


class Design(Settings):
    """Arms x games x seeds."""

    games: tuple[GameRecord, ...] = ()
    arms: tuple[Arm, ...] = ()

    def runs(self) -> Iterator[Run]:
        """Each cell gets a game before any gets a second, and each game a seed likewise.

        Within a round the hashes shuffle the cells, so any first part is a fair sample.
        """
        games = sorted(self.games, key=lambda game: (game.rank, game.hash))
        for seed in range(max((arm.seeds for arm in self.arms), default=0)):
            for game in games:
                for arm in self.arms:
                    if seed < arm.seeds and (arm.games is None or game.rank < arm.games):
                        yield Run(arm, game, seed)


class Row(Settings):
    """How one run ended. The figures are those of its `Result`."""

    fingerprint: str
    status: Status
    cause: str | None = None  # of a refusal or a failure
    defender_payoff: float | None = None
    attacker_payoff: float | None = None
    payoff_is_exact: bool = False
    estimated_payoff: float | None = None
    upper_bound: float | None = None
    response_in_population: bool | None = None
    stop_reason: str | None = None
    generations: int | None = None
    seconds: float | None = None  # the search alone
    worker_seconds: float | None = None  # with compilation and final scoring
