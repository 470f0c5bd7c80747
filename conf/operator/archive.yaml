# The best reply to each panel member survives, and enters an archive that Defenders also face.
defaults:
  - paper
  - _self_

attacker_survival: coevosg.evolution.judging.best_replies
archive_size: 2000
