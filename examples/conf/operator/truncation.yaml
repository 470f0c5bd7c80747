# The paper's operators, but only the fitter half is ever selected.
defaults:
  - paper
  - _self_

selection: examples.truncation.truncation_selection
selection_pressure: 0.5
