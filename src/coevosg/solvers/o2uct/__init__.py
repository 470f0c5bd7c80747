"""O2UCT (Karwowski and Mańdziuk, 2019 and 2020), as a reconstruction."""

from coevosg.solvers.o2uct.solver import O2UCT

__all__ = ["O2UCT"]
