# The operators of the paper. Each dotted name is a function, and any of them can be yours.
crossover_rate: 0.8 # p_c
mutation_rate: 0.5 # p_m
selection_pressure: 0.9 # p_s
elite: 2 # e
archive_size: 0
defender_crossover: coevosg.evolution.crossover.pool_plans
pruning: coevosg.evolution.crossover.squared_complement
attacker_crossover: coevosg.evolution.crossover.swap_tails
defender_mutation: coevosg.evolution.mutation.redraw_plan
attacker_mutation: coevosg.evolution.mutation.redraw_attack
selection: coevosg.evolution.selection.binary_tournament
attacker_fitness: coevosg.evolution.judging.best_over_panel
attacker_survival: coevosg.evolution.judging.no_survivors
