"""The types of what users pass to the public functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike


class Frame(Protocol):
    """A data frame of pandas or of another library."""

    @property
    def columns(self) -> Any: ...


class SparseMatrix(Protocol):
    """A sparse matrix or array of SciPy."""

    def tocsr(self) -> Any: ...


TableLike = (
    Frame
    | ArrayLike
    | SparseMatrix
    | Sequence[Sequence[Any]]
    | Sequence[Mapping[str, Any]]
    | Mapping[str, Any]
)
"""A frame, a two-dimensional array, a list of rows or of records, a dict of columns, or one record.

`SparseNBCV` and `NaiveBayes` also take a sparse matrix.
"""

LabelsLike = ArrayLike | Sequence[Any]
"""One class label a row."""

Categorical = Literal["auto"] | str | int | Iterable[str] | Iterable[int] | Iterable[bool] | None
"""Columns to take as categorical: by name, by position or by a mask."""

Seed = int | np.random.RandomState | np.random.Generator | None
