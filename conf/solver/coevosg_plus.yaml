# CoEvoSG, then linear programs and pricing: finds the optimum, and proves it where it can.
_target_: coevosg.solvers.plus.CoEvoSGPlus
patience: 10000 # linear programs in which neither payoff nor bound makes progress
proof_share: 0.5 # of the work; the rest looks for better strategies
max_plans: null # in the strategy; a limit can cost payoff
threads: 1 # has no effect; it is accepted so that older configs and study rows stay valid
start_from: null # an earlier result.json; the search never ends below its strategy
comfort: 0.0 # on a long shift, the share of the loss that may be paid for fewer about-turns
evolution: true # false: start from random plans, for ablations
pricing: true # false: no plans but the first ones, and no bound, for ablations
