defaults:
  - game: whg
  - solver: coevosg
  - operator: paper
  - tracking: mlflow
  - _self_

seed: 0 # of the solver; a generated game has its own, game.seed
time_limit: null # seconds of search
scoring:
  max_states: 200000000 # work allowed for one best response
figures: true
