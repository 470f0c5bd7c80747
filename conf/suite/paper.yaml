# The paper's three grids: 280 FlipIt, 240 Warehouse and 294 Search games.
grids:
  fig:
    game: fig
    n: [5, 10, 15, 20, 25, 30, 40]
    m: [3, 4, 5, 6, 8, 10, 15, 20]
    games: 5
  whg:
    game: whg
    n: [15, 20, 25, 30, 40, 50]
    m: [3, 4, 5, 6, 8, 10, 15, 20]
    games: 5
  seg:
    game: seg
    n: [15, 20, 25, 30, 40, 50]
    m: [3, 4, 5, 6, 8, 10, 15]
    games: 7
path: null
optima: null
