"""The one scheduler: it shares out work among stages by a count, so that a seed fixes the turns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

FIRST = math.inf  # as a share: all the work, for as long as the stage is open


class Stage(Protocol):
    @property
    def is_open(self) -> bool:
        """Whether it has anything to do now. A closed stage may open again."""

    def step(self) -> None:
        """A short piece of work."""


Kind = TypeVar("Kind", bound=Stage, covariant=True)


@dataclass(eq=False)
class Member(Generic[Kind]):  # noqa: UP046 (the new form would make it invariant)
    """A stage with its share of the work, which is relative to those of the other members."""

    stage: Kind
    share: float
    boost: Callable[[], float] = field(default=lambda: 1.0)  # multiplies the share for one step
    when: Callable[[], bool] = field(default=lambda: True)  # if false, an open stage waits
    least_work: float = 1  # each step is charged at least this
    spent: float = field(default=0.0, init=False)  # its work so far
    served: float = field(default=0.0, init=False)  # the same, each step divided by its share

    @property
    def is_ready(self) -> bool:
        return self.stage.is_open and self.when()


class Portfolio:
    """The member that was served least goes next; of equals, the first. It is a stage itself."""

    def __init__(self, members: Sequence[Member[Stage]], work: Callable[[], float]) -> None:
        self._members, self._work = members, work
        self.last: Member[Stage] | None = None  # whose turn it was
        self._served_before = 0.0

    @property
    def is_open(self) -> bool:
        return any(member.is_ready for member in self._members)

    def step(self) -> None:
        ready = (member for member in self._members if member.is_ready)
        member = self.last = min(ready, key=lambda member: member.served)
        share, before = member.share * member.boost(), self._work()
        self._served_before = member.served
        member.stage.step()
        work = self._work() - before
        member.spent += work
        member.served += max(work, member.least_work) / share

    def recount(self, factor: float) -> None:
        """Charge the last step `factor` times its work, now that its outcome is known."""
        assert self.last
        self.last.served = self._served_before + factor * (self.last.served - self._served_before)


def split(share: float) -> tuple[float, float]:
    """Two members' shares, in the ratio of `share` to the rest.

    Each pays for its work with the other's part, so a change of `share` devalues no earlier turn.
    """
    return 1 / (1 - share) if share < 1 else FIRST, 1 / share if share else FIRST
