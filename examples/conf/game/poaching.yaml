# A random Poaching game.
_target_: examples.poaching.RandomPoaching
n: 10 # vertices
m: 4 # steps
seed: 0
fine: 1.0 # what a caught poacher pays to the Defender
