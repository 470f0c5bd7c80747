"""Leaving a deep computation when its time is up."""


class StoppedError(Exception):
    """The time limit or an interrupt cut the work short. Solvers catch this; users never see it."""
