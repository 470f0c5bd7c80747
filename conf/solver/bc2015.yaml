# Exact: the sequence-form MILP of Bosansky and Cermak.
_target_: coevosg.solvers.bc2015.BC2015
max_leaves: 200000 # a larger game is refused
