# Section 6 of the paper: one parameter at a time, the others as the paper recommends.
name: paper
sweeps:
  attacker_population:
    title: N_A, the Attackers' population (Fig. 5a)
    space:
      solver:
        attacker_population: [10, 20, 100, 200, 500, 1000, 2000, 5000]
  phase_generations:
    title: g_p, the generations of a phase (Fig. 5b)
    space:
      solver:
        phase_generations: [1, 2, 5, 10, 20, 50, 100]
  n_top:
    title: N_top, without and with random Defenders (Figs. 5c and 6)
    space:
      solver:
        n_top: [1, 3, 5, 10, 20, 50, 100, 200]
        n_random: [0, 10]
  n_random:
    title: N_random
    space:
      solver:
        n_random: [0, 1, 3, 5, 10, 20, 50]
