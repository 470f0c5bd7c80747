# The runs of Figs. 9-12. The first game is drawn, and all are measured.
grid: { game: whg, n: [20, 15, 30], m: [8, 6, 10], games: 4 }
solvers:
  recommended: { solver: coevosg }
  n_top_all: { solver: coevosg_star, overrides: { solver.n_top: 200 } }
  n_top_1: { solver: coevosg_star, overrides: { solver.n_top: 1 } }
  n_top_1_with_random: { solver: coevosg, overrides: { solver.n_top: 1 } }
