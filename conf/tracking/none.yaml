# Write the output files only. MLflow is not even imported.
enabled: false
experiment: coevosg
