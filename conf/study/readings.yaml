# Other readings of the paper's text, one change at a time: study=readings suite.path=GAMES
defaults:
  - override /suite@_global_.suite: files
  - _self_

name: readings
reference: coevosg
seeds: 2
time_limit: 10
solvers:
  coevosg: { solver: coevosg }
  prune_complement:
    solver: coevosg
    overrides: { operator.pruning: coevosg.evolution.crossover.complement }
  prune_product:
    solver: coevosg
    overrides: { operator.pruning: coevosg.evolution.crossover.product_of_uniforms }
  mean_fitness:
    solver: coevosg
    overrides: { operator.attacker_fitness: coevosg.evolution.judging.mean_of_five_best }
  patient: # l_c counts phases, not generations
    solver: coevosg
    overrides: { solver.patience: 400 }
