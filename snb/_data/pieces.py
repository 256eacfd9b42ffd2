"""A training table that is read a piece at a time, and never held whole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd


class Piece(NamedTuple):
    """Consecutive rows of a table, with what `fit` takes for them. It may have no rows."""

    X: pd.DataFrame
    y: Any
    sample_weight: Any = None
    groups: Any = None


Loader = Callable[[Sequence[str] | None], Piece]
"""Reads one piece, the same at every call. Given names, it may leave out the other columns of X."""


@dataclass(frozen=True)
class Pieces:
    """The pieces of a table in order, which `SparseNBCV.fit` takes as X, with None for y.

    A column has the same kind of dtype in every piece, but a categorical's levels may differ. With `on_dask`
    the loaders run on the current Dask scheduler, and otherwise in this process.
    """

    loaders: Sequence[Loader]
    on_dask: bool = False
