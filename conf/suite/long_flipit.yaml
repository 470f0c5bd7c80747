# Nine FlipIt games that are too long for a proof of the optimum.
grids:
  fig: { game: fig, n: [10, 20, 40], m: [10, 15, 20], games: 1 }
path: null
optima: null
