# Every cell of the grids, in under an hour on two cores. The slower solvers get one game a cell.
defaults:
  - examples: paper
  - override /suite@_global_.suite: extended
  - _self_

name: desktop
reference: coevosg
games: 2
seeds: 1
time_limit: 6
solvers:
  c2016: { solver: c2016, games: 1, seeds: 1, time_limit: 3 }
  o2uct: { solver: o2uct, games: 1, seeds: 1, time_limit: 3 }
  easg: { solver: easg, games: 1, seeds: 1, time_limit: 5 }
  coevosg_plus: { solver: coevosg_plus, games: 1, seeds: 1, time_limit: 10 }
  coevosg_star: { solver: coevosg_star }
  coevosg: { solver: coevosg }
  coevosg_archive: { solver: coevosg, operator: archive }
  coevosg_authors: { solver: coevosg, operator: authors }
