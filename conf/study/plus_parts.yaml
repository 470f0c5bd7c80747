# What evolution, the linear programs, pricing and the proof each add to coevosg_plus.
defaults:
  - override /suite@_global_.suite: sample
  - _self_

name: plus_parts
reference: whole
seeds: 1
time_limit: 4
solvers:
  evolution: { solver: coevosg }
  evolution_lp: { solver: coevosg_plus, overrides: { solver.pricing: false } }
  no_evolution: { solver: coevosg_plus, overrides: { solver.evolution: false } }
  no_proof: { solver: coevosg_plus, overrides: { solver.proof_share: 0 } }
  whole: { solver: coevosg_plus }
