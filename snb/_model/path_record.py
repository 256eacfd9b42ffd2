"""What a cross-validated search found, as it is saved with the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snb._runtime.arrays import Floats, Ints, Mask
from snb._runtime.stored import stored


@stored("cv_path")
@dataclass(frozen=True, eq=False)
class PathRecord:
    """One entry a size. `values` has the out-of-fold measures, and `masks` marks the features."""

    masks: Mask
    log_loss: Floats
    values: dict[str, Floats]
    feasible: Mask
    best: int
    objective: str
    floors: list[str]
    confidence: float | None
    held_rows: Ints

    def _check(self) -> None:
        lengths = {len(each) for each in (self.masks, self.log_loss, self.feasible, *self.values.values())}
        if len(lengths) != 1 or not 0 <= self.best < len(self.masks) or self.objective not in self.values:
            raise ValueError("its path does not line up")

    def chosen(self) -> dict[str, float]:
        """The chosen size's measures, then its log loss."""
        found = {name: float(values[self.best]) for name, values in self._measures().items()}
        return found | {"log_loss": float(self.log_loss[self.best])}

    def _measures(self) -> dict[str, Floats]:
        return {name + "_" * (name == "log_loss"): values for name, values in self.values.items()}

    def frame(self, names: list[str]) -> pd.DataFrame:
        labels = np.array(names, dtype=object)
        head = {
            "size": self.masks.sum(axis=1),
            "features": [tuple(labels[mask]) for mask in self.masks],
            "score": self.values[self.objective],
            "log_loss": self.log_loss,
        }
        tail = {"feasible": self.feasible, "selected": np.arange(len(self.masks)) == self.best}
        return pd.DataFrame(head | self._measures() | tail)
