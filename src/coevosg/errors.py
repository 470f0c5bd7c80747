"""The errors that users are meant to see. Each message is one line that names the cause."""


class CoevosgError(Exception):
    """Base of the expected errors: the commands print these without a traceback."""


class InputError(CoevosgError, ValueError):
    """A file, a strategy or a setting is wrong."""


class RefusalError(CoevosgError):
    """The game is valid, but beyond what the chosen solver can do within its limits."""


class SolverError(CoevosgError):
    """A solver failed on the way, for example through numerical trouble."""
