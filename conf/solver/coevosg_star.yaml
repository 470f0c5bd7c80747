# CoEvoSG*: Attackers are judged against the best Defenders alone.
defaults:
  - coevosg
  - _self_

_target_: coevosg.solvers.coevosg.CoEvoSGStar
n_random: 0
