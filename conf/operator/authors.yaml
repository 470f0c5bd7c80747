# Two choices of the authors' later code: harsher pruning, and a mean as the Attackers' fitness.
defaults:
  - paper
  - _self_

pruning: coevosg.evolution.crossover.product_of_uniforms
attacker_fitness: coevosg.evolution.judging.mean_of_five_best
