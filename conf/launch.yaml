# @package _global_
# Hydra's own settings, for every command: unique output folders, and no logs or files of its own.
hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}-${token:}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}-${token:}
    subdir: ${hydra.job.num}
  output_subdir: null
  help:
    app_name: coevosg
