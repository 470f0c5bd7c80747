# The keys of the memetic operators, for tuning=memetic.
# Trials are judged by payoff alone, so the keys that only buy quality with time are left out.
defaults:
  - override /operator@_global_.operator: memetic
  - _self_

name: memetic
games: 10
fresh_games: 10
n: [15, 25, 40]
m: [6, 8, 10, 15]
sweeps:
  memetic:
    title: Variation, the archives, and the share of each target
    trials: 14
    space:
      operator:
        crossover_rate: { low: 0.0, high: 0.7 }
        rejoin_rate: { low: 0.3, high: 1.0 }
        archive_size: { low: 100, high: 1000, log: true }
        burst: { low: 1, high: 8 }
        target_generations: { low: 20, high: 300, log: true }
