# The paper's grids, and the Warehouse grid once more with flat payoffs off the targets.
defaults:
  - paper
  - _self_

grids:
  whg_flat:
    game: whg
    overrides: { payoffs: flat }
    n: ${..whg.n}
    m: ${..whg.m}
    games: ${..whg.games}
