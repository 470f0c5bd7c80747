# A whole study in seconds, to try the machinery. No time limit cuts a run.
defaults:
  - override /suite@_global_.suite: quick
  - _self_

name: quick
reference: coevosg
seeds: 2
solvers:
  c2016: { solver: c2016, seeds: 1 }
  easg: { solver: easg, seeds: 1 }
  coevosg_star: { solver: coevosg_star }
  coevosg: { solver: coevosg }
examples:
  grid: { game: whg, n: 10, m: 4, games: 2 }
  solvers:
    recommended: { solver: coevosg }
    n_top_all: { solver: coevosg_star, overrides: { solver.n_top: 200 } }
    n_top_1: { solver: coevosg_star, overrides: { solver.n_top: 1 } }
