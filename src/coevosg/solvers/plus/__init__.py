"""`coevosg_plus`: evolution and pricing supply plans, and linear programs set the probabilities."""

from coevosg.solvers.plus.solver import CoEvoSGPlus

__all__ = ["CoEvoSGPlus"]
