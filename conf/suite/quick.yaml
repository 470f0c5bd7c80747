# Twelve tiny games.
grids:
  fig: { game: fig, n: [3, 4], m: [1, 2], games: 1 }
  whg: { game: whg, n: [6, 8], m: [2, 3], games: 1 }
  seg: { game: seg, n: [9, 10], m: [3, 4], games: 1 }
path: null
optima: null
