# Exact: the normal-form MILP of Paruchuri et al.
_target_: coevosg.solvers.dobss.DOBSS
max_leaves: 500000 # a larger game is refused
max_cells: 500000 # and so is a larger payoff matrix
