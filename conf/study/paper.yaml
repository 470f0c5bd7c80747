# The paper's full protocol, for a cluster: 20 runs a game, of up to 100 hours each.
defaults:
  - examples: paper
  - _self_

name: paper
reference: coevosg
seeds: 20
time_limit: 360000
solvers:
  c2016: { solver: c2016, seeds: 1 } # it draws no random numbers
  o2uct: { solver: o2uct }
  easg: { solver: easg }
  coevosg_star: { solver: coevosg_star }
  coevosg: { solver: coevosg }
