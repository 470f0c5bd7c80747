# As many processes on this machine as `workers` says.
_target_: coevosg.experiments.executors.LocalExecutor
