# Exact: one LP for each attack (Conitzer and Sandholm).
_target_: coevosg.solvers.multiple_lps.MultipleLPs
max_leaves: 3000000 # a larger game is refused
