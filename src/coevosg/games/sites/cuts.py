"""The fewest vertices that every way from an entrance to a target passes."""

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import Guard, SiteGame
from coevosg.games.sites.ground import FAR
from coevosg.games.spec import MAX_UNITS

# Capacities. The walks of all guards weigh less than one post, and any flow fits 32 bits.
_POST, _LONGEST_WALK, _UNCUT = 4096, 120, 2**30
_UNFIT = (MAX_UNITS + 1) * _POST


class Cuts:
    """A guard who stands on a vertex meets whoever passes, so entrances and targets count too."""

    def __init__(self, game: SiteGame) -> None:
        self._game = game
        self._targets = [target.vertex for target in quickest_attacks(game) if target.value > 0]
        self._first_passed = game.opens + game.ground.steps_from(game.entrances)
        self._last_passed = game.closes - 1 - game.ground.steps_to(self._targets)

    def steps_missed(self, guard: Guard) -> Ints:
        """`[vertices]`: in which an attack may pass while the guard is on its way, or `FAR`."""
        late = (guard.duty.steps_out - self._first_passed).clip(0)
        early = (self._last_passed - guard.duty.last_steps).clip(0)
        return np.where(self.walks(guard) <= self._game.rounds, late + early, FAR)

    @staticmethod
    def walks(guard: Guard) -> Ints:
        """`[vertices]`: the steps there and on to the guard's end."""
        return guard.duty.steps_via

    def posts(self, guards: list[Guard]) -> list[int]:
        """A cut that these guards can hold in time, or else a minimum cut within their reach."""
        missed = np.min([self.steps_missed(guard) for guard in guards], axis=0)
        walks = np.min([self.walks(guard) for guard in guards], axis=0).clip(max=_LONGEST_WALK)
        cut = self._minimum(missed == 0, walks)
        if len(cut) > len(guards) or missed[cut].any():
            cut = self._minimum(missed < FAR, walks)
        return [vertex for vertex in cut if missed[vertex] < FAR]

    def _minimum(self, is_fit: Bools, walks: Ints) -> list[int]:
        """Each vertex v is split into an arc from node v to node v + size."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        game, size = self._game, self._game.vertex_count
        source, sink = 2 * size, 2 * size + 1
        arcs = [(vertex, vertex + size) for vertex in range(size)]
        arcs += [(tail + size, head) for tail, head in game.ground.arcs]
        arcs += [(source, vertex) for vertex in game.entrances]
        arcs += [(vertex + size, sink) for vertex in self._targets]
        capacities = np.full(len(arcs), _UNCUT, np.int32)
        capacities[:size] = np.where(is_fit, _POST + walks, _UNFIT)
        network = csr_array((capacities, tuple(np.array(arcs, np.int32).T)), (sink + 1, sink + 1))
        residual = network - maximum_flow(network, source, sink).flow
        reached = breadth_first_order(residual > 0, source, return_predecessors=False)
        is_reached = np.isin(np.arange(2 * size), reached)
        cut: list[int] = np.flatnonzero(is_reached[:size] & ~is_reached[size:]).tolist()
        return cut
