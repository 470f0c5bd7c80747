# Loss against the number of guards: one run of a site for each number.
defaults:
  - config
  - override game: file
  - override solver: coevosg_plus
  - _self_

min_guards: 1 # or the fewest that can keep the orders, if that is more
max_guards: null # two more than the site has
lift_orders: false # true: the loss with each order lifted in turn, in place of each number of guards
time_limit: 30 # seconds of search for each row
