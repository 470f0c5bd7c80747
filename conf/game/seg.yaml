# A random Search game.
_target_: coevosg.games.generators.RandomSearch
n: 15 # vertices
m: 5 # steps
seed: 0
erasing: true # whether waiting on a vertex erases the trace there
