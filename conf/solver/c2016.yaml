# Exact: the correlated-equilibrium LP of Cermak et al., with branching.
_target_: coevosg.solvers.c2016.C2016
max_leaves: 1000000 # a larger game is refused
max_nonzeros: 10000000 # and so is a larger LP
