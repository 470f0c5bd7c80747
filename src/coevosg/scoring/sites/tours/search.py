"""The safest routes to a target against a mixture of tours."""

import math
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Records
from coevosg.games.sites.game import SiteGame, Target
from coevosg.scoring.response import Stop
from coevosg.scoring.sites.tours.arcs import Arcs, Route
from coevosg.scoring.sites.tours.kernels import (
    LENGTH,
    USED,
    WORK,
    Labels,
    RouteProblem,
    begin,
    extend,
)
from coevosg.scoring.sites.tours.phases import Phases

_MOST_WORDS, _SLICE, _WORK_PER_STATE = 30_000_000, 10_000_000, 16


class TourRoutes(NamedTuple):
    routes: list[Route]  # the safest first
    caught: Floats  # [routes]: the chance of a catch, rounded down if guards can miss
    least: float  # no route of the lengths searched is caught less often


class TourRouteSearch:
    """Keeps work arrays for one search at a time. A route has at most `steps` steps."""

    def __init__(self, game: SiteGame, steps: int) -> None:
        self.arcs, self.steps, self.work = Arcs.of(game.ground), steps, 0
        self._stays, self._ways = game.rules.attack_steps, game.ground.steps_from(game.entrances)
        self._alarms, self._words = game.alarms, np.empty(0, np.int64)

    def safest(
        self,
        phases: Phases,
        target: Target,
        cutoff: float,
        width: int,
        most: int = 1,
        detour: float = math.inf,
        stop: Stop = None,
    ) -> TourRoutes:
        """Routes caught less often than `cutoff`, at most `detour` steps over the quickest."""
        if self._quickest(target) > self.steps:
            return TourRoutes([], np.empty(0), cutoff)
        problem = self._problem(phases, target, width, detour)._replace(wants_all=most > 1)
        labels, least = self._run(problem, cutoff, stop)
        records = labels.records[: labels.counts[USED]]
        is_whole = problem.is_entrance[self.arcs.tails[records["arc"]]] & (records["waited"] >= 0)
        whole = np.flatnonzero(is_whole)
        kinds = whole[np.unique(records["caught"][whole].round(12), return_index=True)[1][:most]]
        caught = records["caught"][kinds]
        routes = [_route(records, label) for label in kinds.tolist()]
        return TourRoutes(routes, caught, float(caught.min(initial=least)))

    def least_caught(
        self, phases: Phases, target: Target, cutoff: float, width: int, stop: Stop
    ) -> float:
        """A floor on the chance of a catch, up to `cutoff`, from labels that are merged."""
        problem = self._problem(phases, target, width, math.inf)._replace(merges=True)
        return (
            self._run(problem, cutoff, stop)[1] if self._quickest(target) <= self.steps else cutoff
        )

    def _quickest(self, target: Target) -> int:
        return int(self._ways[target.vertex]) + 1 + target.steps

    def _problem(self, phases: Phases, target: Target, width: int, detour: float) -> RouteProblem:
        steps = min(self._quickest(target) + detour, self.steps)
        ends = (steps - self._ways).astype(np.int32), self._ways == 0
        alarmed = np.empty(0, np.int64)
        if alarm := self._alarms.numbers[target.vertex]:
            near = phases.marks[np.flatnonzero(self._alarms.in_range[alarm])]
            alarmed = np.pad(np.bitwise_or.reduce(near, axis=(0, 1)), (len(phases.weights), 0))
            phases = phases.split(self._alarms.chances[alarm])
        return RouteProblem(
            self.arcs, phases, self._stays, *ends, target.vertex, alarmed, width, False, False
        )

    def _run(self, problem: RouteProblem, cutoff: float, stop: Stop) -> tuple[Labels, float]:
        """Also the least chance of a catch of all that was cut off or left undone."""
        vertices, steps = len(self._ways), int(problem.longest.max())
        shape = len(problem.phases.grades.drops), len(problem.phases.weights)
        room = min(_MOST_WORDS // (math.prod(shape) + 8), problem.width * steps * vertices)
        room += vertices + self.steps + 3
        if len(self._words) < room * math.prod(shape):
            self._words = np.empty(room * math.prod(shape), np.int64)
        sets = self._words[: room * math.prod(shape)].reshape(room, *shape)
        sets[0], labels, before = 0, Labels.blank(sets, vertices, cutoff), self.work + 5_000
        begin(problem, labels)
        while True:
            is_done = extend(problem, labels, labels.counts[WORK] + _SLICE)
            self.work = before + int(labels.counts[WORK]) // _WORK_PER_STATE
            if is_done or (stop and stop()):
                break
        least = labels.chances.min()
        if not is_done:  # any label of the last two lengths might still have been extended
            first = labels.cells[labels.cells[:, :, 0] >= labels.counts[LENGTH] - 1][:, 1].min()
            least = labels.records["caught"][first : labels.counts[USED]].min(initial=least)
        return labels, float(least)


def _route(records: Records, label: int) -> Route:
    arcs, parents, route = records["arc"], records["parent"], []
    while label > 0:
        route.append(int(arcs[label]))
        label = parents[label]
    return tuple(route)
