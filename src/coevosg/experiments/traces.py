"""The course of one run, generation by generation, kept so that its figures can be redrawn."""

import math
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coevosg.arrays import Floats
from coevosg.errors import InputError
from coevosg.results import Result, load_result
from coevosg.solvers.control import Progress
from coevosg.storage import replacing

_METRIC = "metric."


@dataclass(frozen=True)
class Trace:
    result: Result
    history: list[Progress]
    interactions: Floats | None  # `[Defenders, Attackers]` after the last generation

    def save(self, path: Path) -> None:
        """Write the arrays to `path`, after the result to a JSON file beside it."""
        self.result.save(path.with_suffix(".json"))
        history = self.history
        arrays = {
            "step": np.array([item.step for item in history]),
            "seconds": np.array([item.seconds for item in history]),
            "phase": np.array([item.phase for item in history]),
        }
        for name in {name for item in history for name in item.metrics}:
            arrays[_METRIC + name] = np.array([i.metrics.get(name, math.nan) for i in history])
        if self.interactions is not None:
            arrays["interactions"] = self.interactions
        with replacing(path) as scratch:
            np.savez_compressed(scratch, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Trace":
        try:
            with np.load(path, allow_pickle=False) as file:
                arrays = dict(file)
            steps = zip(
                *(arrays[key].tolist() for key in ("step", "seconds", "phase")), strict=True
            )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path}: cannot be read; delete it and launch again") from None
        metrics = {
            name.removeprefix(_METRIC): values.tolist()
            for name, values in arrays.items()
            if name.startswith(_METRIC)
        }
        history = [
            Progress(
                step,
                seconds,
                phase,
                {k: v[at] for k, v in metrics.items() if not math.isnan(v[at])},
            )
            for at, (step, seconds, phase) in enumerate(steps)
        ]
        return cls(load_result(path.with_suffix(".json")), history, arrays.get("interactions"))
