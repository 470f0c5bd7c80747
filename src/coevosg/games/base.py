"""The interface between games and solvers."""

import hashlib
import json
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.games.coverage import Coverage
from coevosg.games.routes import next_route, positions_at
from coevosg.games.rules import NEVER, OVER, MoveTable, Rules
from coevosg.games.structure import Takeovers, Traces
from coevosg.kernels.compiled import game_kernel

_NO_MASKS = np.empty((0, 0, 0, 0), np.int64)


class Payoffs(NamedTuple):
    """Both players' payoffs, in two arrays of one shape."""

    defender: Floats
    attacker: Floats


class Landmarks(NamedTuple):
    """What a drawing of a game shows."""

    edges: list[tuple[int, int]]  # directed; a two-way edge stands twice
    targets: list[int]
    entries: list[int]  # where the Attacker starts or gets in


class Game(ABC):
    """A sequential security game. Get one from `load_game`, or from a builder like `site_game`.

    A *position* is where a player can stand: a vertex, or -1 for a pass or for being outside.
    A plug-in game sets the attributes below, and implements `to_json` and `landmarks`.

    Attributes:
        name: A label for results and figures. It is no part of the content.
        vertex_count: The number of vertices.
        vertex_names: Their names, or None.
        rounds: The number of steps.
        rules: What one step does, in a form that numba compiles.
        world_words: How many integers the hidden state of a play takes.
        defender: Where the Defender's units start and can move.
        attacker: The same for the Attacker.
        attacker_stake: The largest absolute value among the Attacker's payoffs in the game's file.

    Examples:
        >>> game = coevosg.load_game("examples/site/marina.yaml")
        >>> game.kind, game.rounds, game.units
        ('site', 10, 1)
    """

    kind: ClassVar[str]  # the short name used in configs and results
    suffix: ClassVar[str] = ".json"
    # False if neither the legal moves nor a step's outcome depend on where the players stand.
    positions_matter: ClassVar[bool] = True

    name: str = "game"
    vertex_names: tuple[str, ...] | None = None
    vertex_count: int
    rounds: int
    rules: Rules
    world_words: int = 0
    defender: MoveTable
    attacker: MoveTable
    # Time windows, `[units, positions, 2]`: the first and the last step that may end on a position.
    # At any step, the open moves must come first in their list, and one must be open.
    defender_windows: Ints | None = None
    attacker_windows: Ints | None = None
    coverage: Coverage | None = None  # set if the rules are those of a Warehouse game
    attacker_stake: float

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The content of the game's file, equal for equal games."""

    @abstractmethod
    def landmarks(self) -> Landmarks:
        """The graph and its special vertices."""

    @property
    def units(self) -> int:
        """The number of the Defender's units."""
        return len(self.defender.start)

    def defender_at(self, step: int) -> MoveTable:
        """The Defender's legal moves at `step`, which counts from 1."""
        return self.defender.at_step(self.defender_windows, step)

    def attacker_at(self, step: int) -> MoveTable:
        """The Attacker's legal moves at `step`."""
        return self.attacker.at_step(self.attacker_windows, step)

    @property
    def tie_margin(self) -> float:
        """Attacks whose payoffs differ by more than this never tie; see `scoring.ties`."""
        return 1e-7 * self.attacker_stake

    @property
    def payoff_scale(self) -> float:
        """What tables divide Defender payoffs by, so that games of different sizes compare."""
        return 1.0

    @cached_property
    def ends_play(self) -> Bools:
        """`[positions]`: true where the Attacker's arrival always ends the play."""
        return np.zeros(self.attacker.degree.shape[1], np.bool_)

    @cached_property
    def first_signal(self) -> Ints:
        """`[positions]`: a unit observes nothing there before this step; `NEVER` if at no step."""
        return np.full(self.defender.degree.shape[1], NEVER, np.int32)

    @cached_property
    def takeovers(self) -> Takeovers | None:
        """Set only if the rules are exactly FlipIt's, since proofs rest on it."""
        return None

    @cached_property
    def traces(self) -> Traces | None:
        """Set only if the rules are exactly those of a Search game, since proofs rest on it."""
        return None

    @cached_property
    def content_hash(self) -> str:
        """The SHA-256 of `to_json`, by which results and studies know their game."""
        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()

    def attack_ends(self) -> tuple[Ints, int]:
        """Where and when an attack ends, whatever the Defender does.

        Returns two things. For each position: how many steps the Attacker must stay there to end
        the play, or -1 if staying never does. And the last step that counts.
        """
        return self.ends_play.astype(np.int32) - 1, self.rounds

    def play(self, plans: Ints, attacks: Ints) -> Payoffs:
        """Play each of `plans` against each of `attacks`. The payoffs are `[plans, attacks]`.

        The arguments are laid out as `coevosg.games.routes` describes. Their moves are not checked.
        """
        shape = len(plans), len(attacks)
        payoffs = Payoffs(np.empty(shape), np.empty(shape))
        self.play_into(plans, attacks, *payoffs)
        return payoffs

    def play_into(self, plans: Ints, attacks: Ints, defender: Floats, attacker: Floats) -> None:
        """Like `play`, but fills the arrays `defender` and `attacker` from `plans` and `attacks`.

        A game may override this with a faster kernel.
        """
        world = np.empty(self.world_words, np.int64)
        _play_step_by_step(self.rules, plans, attacks, self.units, world, defender, attacker)

    def world_masks(self, plans: Ints) -> Longs:
        """The bits of the hidden state that can still matter to each of `plans` after each step.

        The shape is `[plans, routes, rounds + 1, world words]`; an empty array means all bits.
        The best response merges states that differ only in other bits.
        """
        return _NO_MASKS

    def __repr__(self) -> str:
        size = f"{self.vertex_count} vertices, {self.rounds} steps"
        return f"<{type(self).__name__} {self.name!r}: {size}>"


@game_kernel
def _play_step_by_step(
    rules: Rules,
    plans: Ints,
    attacks: Ints,
    units: int,
    world: Longs,
    defender: Floats,
    attacker: Floats,
) -> None:
    """Overwrites `world` and both `[plans, attacks]` payoff arrays."""
    for row in range(len(plans)):
        plan = plans[row]
        for column in range(len(attacks)):
            attack = attacks[column]
            for word in range(len(world)):
                world[word] = 0
            route, defender_sum, attacker_sum = 0, 0.0, 0.0
            for step in range(1, len(attack)):
                units_from = positions_at(plan[route], step - 1, units)
                units_to = positions_at(plan[route], step, units)
                seen, defender_gain, attacker_gain = rules.step(
                    world, units_from, units_to, attack[step - 1], attack[step]
                )
                defender_sum += defender_gain
                attacker_sum += attacker_gain
                if seen == OVER:
                    break
                route = next_route(plan, route, step, seen)
            defender[row, column], attacker[row, column] = defender_sum, attacker_sum
