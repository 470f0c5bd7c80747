"""What Warehouse and Search games share: an Attacker who walks to a target unless caught."""

import numpy as np

from coevosg.arrays import Bools, Floats
from coevosg.games.rules import MoveTable


def pursuit_ceilings(
    attacker: MoveTable, rounds: int, is_target: Bools, at_target: Floats, when_caught: Floats
) -> Floats:
    """`[steps left, vertex]`: the best ending that the Attacker can still reach."""
    ceilings = np.zeros((rounds + 1, len(is_target)))
    for steps_left in range(1, rounds + 1):
        uncaught = np.where(is_target, at_target, ceilings[steps_left - 1])
        ceilings[steps_left] = attacker.best_next(np.maximum(uncaught, when_caught))
    return ceilings
