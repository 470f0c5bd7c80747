defaults:
  - launch
  - batch
  - executor: local
  - tracking: mlflow
  - suite: paper
  - _self_
  - study: desktop
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

retry_failed: false
suite:
  first_seed: 0 # of the generated games of each cell
study:
  only: null # the labels to run, such as [easg,coevosg]; null for all
  reference: null # the label that the report sets against the others; null for the last
  games: null # of each cell, a pair of n and m; null for all that the suite has
  seeds: 1
  time_limit: null # seconds of search
  evaluation_limit: null # plays of a plan against an attack
  anytime: false # record the true payoff along each run
  gap: 0.01 # a payoff this close to a game's best known one has reached the target
  examples: null
