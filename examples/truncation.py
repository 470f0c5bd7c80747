"""A selection operator from outside the package. conf/operator/truncation.yaml plugs it in."""

import numpy as np

from coevosg.arrays import Floats, Longs


def truncation_selection(
    fitness: Floats, count: int, pressure: float, random: np.random.Generator
) -> Longs:
    """Draw `count` individuals uniformly from the fittest; a higher pressure admits fewer."""
    admitted = max(1, round(len(fitness) * (1 - pressure)))
    return random.choice(np.argsort(-fitness, kind="stable")[:admitted], count)
