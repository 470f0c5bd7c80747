# A grid and a search in seconds, to try the machinery. No time limit cuts a run.
name: quick
games: 5
fresh_games: 4
n: [10, 15]
m: [4, 5]
sweeps:
  n_top:
    space:
      solver:
        n_top: [1, 10]
        n_random: [0, 10]
  joint:
    trials: 8
    space:
      solver:
        attacker_population: { low: 4, high: 200, log: true }
        phase_generations: { low: 1, high: 20 }
