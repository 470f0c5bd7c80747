"""A site's orders, in steps and vertices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.sites.file import SiteFile


@dataclass(frozen=True)
class Order:
    key: str  # where the site states it, such as "posts[0]"
    label: str  # such as "the post at Main gate"


@dataclass(frozen=True)
class Post(Order):
    vertex: int
    guards: int
    steps: range


@dataclass(frozen=True)
class Checkpoint(Order):
    vertex: int
    every: int  # some guard is there in each so many steps in a row


@dataclass(frozen=True)
class Break(Order):
    rooms: tuple[int, ...]
    length: int  # steps in a row on one room
    steps: range

    @property
    def firsts(self) -> range:
        """The steps at which it may begin."""
        return range(self.steps.start, self.steps.stop + 1 - self.length)


@dataclass(frozen=True)
class Avoidance(Order):
    unit: int
    vertices: tuple[int, ...]


@dataclass(frozen=True)
class Orders:
    """False if there are none."""

    rounds: int
    posts: tuple[Post, ...] = ()
    checkpoints: tuple[Checkpoint, ...] = ()
    breaks: tuple[Break, ...] = ()
    avoidances: tuple[Avoidance, ...] = ()
    breaks_at_once: int = 1

    @classmethod
    def of(cls, file: SiteFile, vertex_of: Mapping[str, int]) -> Orders:
        def steps(between: tuple[float, float] | None) -> range:
            since, until = between or (0, file.shift_minutes)
            return range(
                file.first_step_from(since), min(file.last_step_by(until), file.rounds) + 1
            )

        def vertices(names: list[str]) -> tuple[int, ...]:
            return tuple(vertex_of[name] for name in names)

        posts = (
            Post(
                f"posts[{n}]",
                f"the post at {e.place}",
                vertex_of[e.place],
                e.guards,
                steps(e.between),
            )
            for n, e in enumerate(file.posts)
        )
        checkpoints = (
            Checkpoint(
                f"checkpoints[{n}]",
                f"the checkpoint at {e.place}",
                vertex_of[e.place],
                file.last_step_by(e.every_minutes),
            )
            for n, e in enumerate(file.checkpoints)
        )
        breaks = (
            Break(
                f"breaks[{n}]",
                f"the break of {e.minutes:g} minute" + "s" * (e.minutes != 1),
                vertices(e.at),
                file.first_step_from(e.minutes) + 1,
                steps(e.between),
            )
            for n, e in enumerate(file.breaks)
        )
        avoidances = (
            Avoidance(
                f"guards[{n}].avoid", f"the places that {e.name} avoids", n, vertices(e.avoid)
            )
            for n, e in enumerate(file.guards)
            if e.avoid
        )
        return cls(
            file.rounds,
            tuple(posts),
            tuple(checkpoints),
            tuple(breaks),
            tuple(avoidances),
            file.breaks_at_once,
        )

    def __iter__(self) -> Iterator[Order]:
        return iter((*self.posts, *self.checkpoints, *self.breaks, *self.avoidances))

    def __bool__(self) -> bool:
        return any(self)

    @property
    def bind_plans(self) -> bool:
        """Whether they limit more than single moves, which is all that the move tables show."""
        return bool(self.posts or self.checkpoints or self.breaks)

    @cached_property
    def needed(self) -> dict[int, Ints]:
        """For each vertex with a post, `[rounds + 1]`: the guards that must man it."""
        needed = {post.vertex: np.zeros(self.rounds + 1, np.int32) for post in self.posts}
        for post in self.posts:
            guards = needed[post.vertex][post.steps.start : post.steps.stop]
            np.maximum(guards, post.guards, out=guards)
        return needed

    @property
    def places(self) -> list[int]:
        """The vertices to which orders send guards."""
        rooms = (room for order in self.breaks for room in order.rooms)
        return sorted({*self.needed, *(order.vertex for order in self.checkpoints), *rooms})
