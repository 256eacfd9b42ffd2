"""What a search tried and found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snb._runtime.arrays import Floats, Ints, Mask
from snb._runtime.stored import stored


@stored("search")
@dataclass(frozen=True, eq=False)
class SearchRecord:
    """One entry a subset in `masks`, `heights`, `feasible` and each of `values`."""

    masks: Mask
    heights: Floats
    values: dict[str, Floats]
    feasible: Mask
    best: int
    objective: str
    floors: list[str]
    validation_rows: Ints

    def _check(self) -> None:
        lengths = {len(column) for column in (self.masks, self.heights, self.feasible, *self.values.values())}
        if len(lengths) != 1 or not 0 <= self.best < len(self.masks) or self.objective not in self.values:
            raise ValueError("its candidates do not line up")

    @property
    def sizes(self) -> Ints:
        return np.count_nonzero(self.masks, axis=1)

    def frame(self, names: list[str]) -> pd.DataFrame:
        labels = np.array(names, dtype=object)
        return pd.DataFrame(
            {
                "cut": self.heights,
                "size": self.sizes,
                "features": [tuple(labels[mask]) for mask in self.masks],
                "score": self.values[self.objective],
                **self.values,
                "feasible": self.feasible,
                "selected": np.arange(len(self.masks)) == self.best,
            }
        )
