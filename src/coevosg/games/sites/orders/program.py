"""All plans that keep the orders, as a mixed-integer program: each guard is a flow through time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from coevosg.arrays import Floats
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.breaks import BreakChoices, Stay
from coevosg.games.sites.orders.milp import Milp, sum_of
from coevosg.games.sites.orders.model import Break

type Leg = tuple[int, int, int]  # from a vertex, to a vertex, in so many steps


class PlanProgram(Milp):
    """It follows the guards step by step, or only between the places that the orders name.

    `at[unit, vertex, step]` is the variable that puts a guard there. `takes[unit, tail, head,
    step]` is that of the move which ends at this step.
    """

    def __init__(self, game: SiteGame, *, step_by_step: bool) -> None:
        super().__init__()
        self._game, orders = game, game.orders
        self.at: dict[tuple[int, int, int], int] = {}
        self.takes: dict[tuple[int, int, int, int], int] = {}
        vertices = range(game.vertex_count) if step_by_step else orders.places
        for unit, guard in enumerate(game.guards):
            duty = guard.duty
            if step_by_step:
                legs = [(v, to, 1) for v in vertices for to in duty.ground.moves[v]]
            else:
                pairs = product(vertices, repeat=2)
                legs = [(v, to, max(1, duty.steps_to(to).item(v))) for v, to in pairs]
            self._add_flow(unit, vertices, legs)
        units = range(game.units)
        choices = (list(self._stays(order, unit)) for order in orders.breaks for unit in units)
        resting = BreakChoices(self, choices, orders.breaks_at_once).resting
        for cell, variable in resting.items():
            self.require([(variable, 1), (self.at[cell], -1)], upper=0)
        for vertex, needed in orders.needed.items():
            for step in needed.nonzero()[0].tolist():
                cells = [(unit, vertex, step) for unit in units]
                idle = sum_of((resting[cell] for cell in cells if cell in resting), -1)
                self.require(sum_of(self.on(vertex, [step])) + idle, lower=needed[step])
        for order in orders.checkpoints:
            for first in range(1, game.rounds + 2 - order.every):
                self.require(sum_of(self.on(order.vertex, range(first, first + order.every))), 1)

    def on(self, vertex: int, steps: Iterable[int]) -> list[int]:
        """The variables that put some guard there."""
        cells = product(range(self._game.units), [vertex], steps)
        return [self.at[cell] for cell in cells if cell in self.at]

    def stays(self, values: Floats) -> list[Stay]:
        """Where a solution puts the guards, in the order of time."""
        cells = (cell for cell, variable in self.at.items() if values[variable] > 0.5)
        return [Stay(*cell, cell[2]) for cell in sorted(cells, key=lambda cell: cell[2])]

    def _add_flow(self, unit: int, vertices: Iterable[int], legs: list[Leg]) -> None:
        """It begins at a vertex as soon as the guard can be there, and ends as late as it can."""
        duty, sources = self._game.guards[unit].duty, []
        flows = defaultdict[tuple[int, int], tuple[list[int], list[int]]](lambda: ([], []))
        for vertex in vertices:
            steps = range(max(1, duty.steps_out[vertex]), duty.last_steps[vertex] + 1)
            self.at |= {(unit, vertex, step): self.variable() for step in steps}
            if steps:
                sources.append(self.variable(is_whole=False))
                flows[vertex, steps[0]][0].append(sources[-1])
                flows[vertex, steps[-1]][1].append(self.variable(is_whole=False))
        for (tail, head, length), step in product(legs, range(2, self._game.rounds + 1)):
            if (unit, tail, step - length) in self.at and (unit, head, step) in self.at:
                variable = self.takes[unit, tail, head, step] = self.variable(is_whole=False)
                flows[tail, step - length][1].append(variable)
                flows[head, step][0].append(variable)
        self.require(sum_of(sources), upper=1)
        for (vertex, step), both in flows.items():
            for variables in both:
                self.require([*sum_of(variables), (self.at[unit, vertex, step], -1)], 0, 0)

    def _stays(self, order: Break, unit: int) -> Iterator[Stay]:
        for room, first in product(order.rooms, order.firsts):
            last = first + order.length - 1
            if (unit, room, first) in self.at and (unit, room, last) in self.at:
                yield Stay(unit, room, first, last)
