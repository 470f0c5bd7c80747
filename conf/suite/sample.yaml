# Eighteen games from the middle of the paper's grids.
grids:
  fig: { game: fig, n: [10, 20], m: [4, 6, 8], games: 1 }
  whg: { game: whg, n: [20, 40], m: [5, 8, 15], games: 1 }
  seg: { game: seg, n: [20, 30], m: [4, 6, 10], games: 1 }
path: null
optima: null
