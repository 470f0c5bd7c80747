"""Where one guard may be at each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.sites.ground import FAR, Ground


@dataclass(frozen=True)
class Duty:
    """Guards with equal duties can take each other's walks."""

    starts: tuple[int, ...]  # where the guard may stand before step 1
    ends: tuple[int, ...]  # and after the last step; if left free, both hold all that it may enter
    rounds: int
    site: Ground = field(compare=False, repr=False)
    avoided: frozenset[int] = frozenset()

    @cached_property
    def ground(self) -> Ground:
        """As this guard may walk it."""
        return self.site.without(self.avoided)

    @cached_property
    def steps_to(self) -> Callable[[int], Ints]:
        """For a vertex, `[vertices]`. Each is computed once."""
        return cache(lambda vertex: self.ground.steps_to([vertex]))

    @cached_property
    def steps_from(self) -> Callable[[int], Ints]:
        return cache(lambda vertex: self.ground.steps_from([vertex]))

    @cached_property
    def steps_out(self) -> Ints:
        """`[vertices]`: from the nearest of `starts`, and so the first step that may end there."""
        return self.ground.steps_from(self.starts)

    @cached_property
    def steps_home(self) -> Ints:
        """`[vertices]`: to the nearest of `ends`."""
        return self.ground.steps_to(self.ends)

    @cached_property
    def last_steps(self) -> Ints:
        """`[vertices]`: the last step that may end there. A guard may start where it may not go."""
        steps, avoided = self.rounds - self.steps_home, list(self.avoided)
        steps[avoided] = steps[avoided].clip(max=0)
        return steps

    @cached_property
    def steps_via(self) -> Ints:
        """`[vertices]`: from a start to there and on to an end; `FAR` or more if it is avoided."""
        steps = self.steps_out + self.steps_home
        steps[list(self.avoided)] = FAR
        return steps

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def allowed(self, step: int) -> Bools:
        """`[vertices]`: where some legal walk is after this step."""
        return np.asarray((self.steps_out <= step) & (step <= self.last_steps))
