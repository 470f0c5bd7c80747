# The three strongest solvers on long FlipIt games, with equal time limits.
defaults:
  - override /suite@_global_.suite: long_flipit
  - _self_

name: long_flipit
reference: coevosg_plus
seeds: 1
time_limit: 10
solvers:
  o2uct: { solver: o2uct }
  memetic: { solver: coevosg, operator: memetic }
  coevosg_plus: { solver: coevosg_plus }
