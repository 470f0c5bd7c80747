"""The errors that users are meant to see. Each message is one line that names the cause."""


class CoevosgError(Exception):
    """The base of the three errors below. The commands print these without a traceback.

    Examples:
        >>> try:
        ...     coevosg.load_game("missing.yaml")
        ... except coevosg.CoevosgError as error:
        ...     print(error)
        missing.yaml: cannot be read: No such file or directory
    """


class InputError(CoevosgError, ValueError):
    """A file, a strategy or a setting is wrong. It is also a `ValueError`.

    Examples:
        >>> coevosg.load_result("missing.json")
        Traceback (most recent call last):
        coevosg.errors.InputError: missing.json: cannot be read: No such file or directory
    """


class RefusalError(CoevosgError):
    """The game is valid, but beyond what the chosen solver can do within its limits.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> coevosg.solve(RandomWarehouse(n=50, m=20).build(), "dobss")
        Traceback (most recent call last):
        coevosg.errors.RefusalError: dobss would need about ...
    """


class SolverError(CoevosgError):
    """A solver failed on the way, for example through numerical trouble.

    Examples:
        >>> raise coevosg.SolverError("the LP is unbounded")  # in a solver of your own
        Traceback (most recent call last):
        coevosg.errors.SolverError: the LP is unbounded
    """
