"""What can be said against a sweep's values before it runs.

Some invalid values only fail their own trials, since a grid over two keys may well hold them.
"""

import math
from collections.abc import Iterator

from coevosg.experiments.methods import Config, settable, vary
from coevosg.experiments.spaces import Range, Sweep
from coevosg.validation import KeyedError


def doubts(sweep: Sweep, solver: Config) -> Iterator[str]:
    """Yield warnings, or raise if no trial could run."""
    return _about_search(sweep, solver) if sweep.trials else _about_grid(sweep, solver)


def _about_grid(sweep: Sweep, solver: Config) -> Iterator[str]:
    faults = [fault for point in sweep.points() if (fault := _fault(solver, point))]
    if len(faults) == sweep.planned:
        raise faults[0]
    if faults:
        yield f"{len(faults)} of {sweep.planned} trials will fail; the first: {faults[0]}"


def _about_search(sweep: Sweep, solver: Config) -> Iterator[str]:
    present = settable(solver)
    for key, values in sweep.space.items():
        tried = values
        if not isinstance(values, list):
            span = Range(**values)
            tried = [span.low, span.high]
            if span.is_whole and isinstance(present[key], float):
                yield f"{key} will get whole numbers only; for fractions, write low: {span.low}.0"
            inside = _fault(solver, {key: span.low + (span.high - span.low) / math.pi})
            if not span.is_whole and inside and "whole number" in inside.cause:
                raise KeyedError(key, "takes whole numbers; write low and high without a point")
        faults = (_fault(solver, {key: value}) for value in tried)
        if fault := next(filter(None, faults), None):
            yield f"trials may fail: {fault}"


def _fault(solver: Config, changes: Config) -> KeyedError | None:
    try:
        vary(solver, changes)
    except KeyedError as error:
        return error
    return None
