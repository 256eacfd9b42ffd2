"""Arrays that carry the names of their items, as R's vectors do."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform

from snb._runtime.arrays import Floats, Ints

_VECTORS = (list, np.ndarray, pd.Index, pd.Series)


class _Named(np.ndarray):
    """Arithmetic keeps the names. Selecting or reordering items drops them, lest they be wrong."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        array = np.asarray(array)
        if context is None or array.shape != self.shape or context[0].signature is not None:
            return array[()] if return_scalar else array
        result = array.view(type(self))
        vars(result).update(vars(self))
        return result

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __reduce__(self) -> Any:
        return np.ndarray.view, (np.asarray(self), type(self)), (None, dict(vars(self)))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])

    def __copy__(self) -> Self:
        result = self.copy()
        vars(result).update(vars(self))
        return result

    def __deepcopy__(self, memo: Any) -> Self:
        return self.__copy__()

    def __str__(self) -> str:
        return repr(self)


class Labels(list[str]):
    """A list that also takes an array of positions, or a mask, as an index."""

    def __getitem__(self, key: Any) -> Any:
        if np.ndim(key):
            return np.array(self, dtype=object)[key].tolist()
        return super().__getitem__(key)


class Dist(_Named):
    """Distances in R's order: the lower triangle, column by column.

    Attributes
    ----------
    labels : list of str or None
    """

    labels: list[str] | None = None

    @classmethod
    def of(cls, condensed: Floats, labels: list[str] | None) -> Self:
        result = condensed.view(cls)
        result.labels = labels
        return result

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return self.of(np.asarray(self).round(decimals, out), self.labels)

    def as_matrix(self) -> pd.DataFrame:
        """R's `as.matrix`: the square table, under the labels or numbered from 1."""
        square = squareform(np.asarray(self), checks=False)
        labels = self.labels or range(1, len(square) + 1)
        return pd.DataFrame(square, labels, labels)

    def __repr__(self) -> str:
        if self.ndim != 1 or math.isqrt(1 + 8 * self.size) ** 2 != 1 + 8 * self.size:  # reshaped or cut short
            return repr(np.asarray(self))
        return repr(self.as_matrix())


class Groups(_Named):
    """The group of each item of a tree with labels.

    Attributes
    ----------
    names : Index
    """

    names: pd.Index | None = None
    _cuts: list[str] | None = None

    @classmethod
    def of(cls, groups: Ints, names: list[str], cuts: list[str]) -> Self:
        result = groups.view(cls)
        result.names, result._cuts = pd.Index(names), cuts
        return result

    def to_pandas(self) -> pd.Series | pd.DataFrame:
        """A Series by name or, for several cuts, a DataFrame with a column a cut."""
        if self.ndim == 2:
            return pd.DataFrame(np.array(self), self.names, self._cuts)
        return pd.Series(np.array(self), self.names)

    def __getitem__(self, key: Any) -> Any:
        by_name = isinstance(key, str) or (
            isinstance(key, _VECTORS) and pd.api.types.infer_dtype(key) == "string"
        )
        return self.to_pandas().loc[key] if by_name else super().__getitem__(key)

    def __repr__(self) -> str:
        return repr(np.asarray(self) if self.names is None else self.to_pandas())
