"""Whole shifts against several types of intruder, by the tours of `by_game/shifts/`."""
