# The solvers of study=desktop on all of your own games: study=files suite.path=GAMES
defaults:
  - override /suite@_global_.suite: files
  - _self_

name: files
reference: coevosg
seeds: 2
time_limit: 10
solvers:
  c2016: { solver: c2016, seeds: 1, time_limit: 3 }
  o2uct: { solver: o2uct, seeds: 1, time_limit: 3 }
  easg: { solver: easg, seeds: 1, time_limit: 5 }
  coevosg_plus: { solver: coevosg_plus, seeds: 1 }
  coevosg_star: { solver: coevosg_star }
  coevosg: { solver: coevosg }
  coevosg_archive: { solver: coevosg, operator: archive }
  coevosg_authors: { solver: coevosg, operator: authors }
