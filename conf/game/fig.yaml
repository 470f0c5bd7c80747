# A random No-Info FlipIt game.
_target_: coevosg.games.generators.RandomFlipIt
n: 10 # vertices
m: 5 # steps
seed: 0
