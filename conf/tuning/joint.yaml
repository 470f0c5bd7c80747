# All four parameters at once, by TPE with pruning, over the ranges of the paper's sweeps.
name: joint
sweeps:
  joint:
    title: N_A, g_p, N_top and N_random together
    trials: 30
    space:
      solver:
        attacker_population: { low: 10, high: 5000, log: true }
        phase_generations: { low: 1, high: 100, log: true }
        n_top: { low: 1, high: 200, log: true }
        n_random: { low: 0, high: 50 }
