# The paper's grids, and the Warehouse grid once more with flat payoffs off the targets.
defaults:
  - paper
  - _self_

grids:
  whg_flat:
    game: whg
    overrides: { payoffs: flat }
    # The sizes of whg; the defaults hold where whg=null leaves that grid out.
    n: ${oc.select:..whg.n,[15,20,25,30,40,50]}
    m: ${oc.select:..whg.m,[3,4,5,6,8,10,15,20]}
    games: ${oc.select:..whg.games,5}
