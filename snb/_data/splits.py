"""The `cv` option: a number of folds, one of scikit-learn's splitters, or a list of splits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import model_selection

from snb._runtime.arrays import Codes
from snb._runtime.options import whole_number


class Splitter(Protocol):
    """A cross-validator of scikit-learn."""

    def split(self, X: Any, y: Any, groups: Any) -> Iterable[tuple[ArrayLike, ArrayLike]]: ...


CrossValidation = int | Splitter | Iterable[tuple[ArrayLike, ArrayLike]]
"""A number of folds, a splitter, or pairs of the positions of training and test rows."""

Split = tuple[NDArray[np.intp], NDArray[np.intp]]

_ORDER_FREE = (
    model_selection.KFold,
    model_selection.StratifiedKFold,
    model_selection.RepeatedKFold,
    model_selection.RepeatedStratifiedKFold,
    model_selection.ShuffleSplit,
    model_selection.StratifiedShuffleSplit,
    model_selection.LeaveOneOut,
    model_selection.GroupKFold,
    model_selection.StratifiedGroupKFold,
    model_selection.GroupShuffleSplit,
    model_selection.LeaveOneGroupOut,
    model_selection.LeavePGroupsOut,
)


def check_cv(cv: Any) -> Any:
    """The option as a number, a splitter or a list."""
    if not isinstance(cv, str | bytes):
        if hasattr(cv, "split"):
            return cv
        if np.iterable(cv):
            return list(cv)
    if callable(cv):
        raise ValueError("cv is not a splitter; one that a saved model was fitted with must be set again")
    return whole_number("cv", cv, least=2)


def implies_no_structure(cv: Any) -> bool:
    """Whether `cv` is known to stand for no time order, and for no groups but those that it is given."""
    return isinstance(cv, int) or type(cv) in _ORDER_FREE


def _positions(rows: Any, n_rows: int, where: str) -> NDArray[np.intp]:
    rows = np.asarray(rows)
    if rows.dtype == bool and rows.shape == (n_rows,):
        rows = np.flatnonzero(rows)
    if not rows.size:
        raise ValueError(f"{where} are empty")
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= n_rows:
        raise ValueError(f"{where} must be positions from 0 to {n_rows - 1}, or a mask of the rows")
    if len(np.unique(rows)) < len(rows):
        raise ValueError(f"{where} list a row twice; use sample_weight to make a row count more")
    return rows.astype(np.intp)


def list_splits(cv: Any, X: Any, y: Any, groups: Any) -> list[Split]:
    """The checked training and test rows of a splitter or a list."""
    if isinstance(cv, model_selection.TimeSeriesSplit):
        groups = None  # it would warn that they are ignored, but they still serve to count the evidence
    splits = []
    for i, pair in enumerate(cv.split(X, y, groups) if hasattr(cv, "split") else cv):
        if not np.iterable(pair) or len(pair := list(pair)) != 2:
            raise ValueError(f"cv must list pairs of training and test rows, but split {i} is not one")
        train = _positions(pair[0], len(y), f"the training rows of split {i} of cv")
        test = _positions(pair[1], len(y), f"the test rows of split {i} of cv")
        if len(both := np.intersect1d(train, test, assume_unique=True)):
            raise ValueError(f"split {i} of cv has row {both[0]} among both its training and its test rows")
        splits.append((train, test))
    if not splits:
        raise ValueError("cv has no splits; a generator of splits can be used only once, so make it a list")
    return splits


def divides(splits: list[Split], groups: Codes) -> bool:
    """Whether any split has rows of one group on both of its sides."""
    return any(np.isin(groups[test], groups[train]).any() for train, test in splits)


def time_splits(times: NDArray[Any], n_splits: int) -> list[Split]:
    """`TimeSeriesSplit` of rows with sorted `times`, with each boundary moved so that it divides no tie."""
    n = len(times)
    starts = np.flatnonzero(times[1:] != times[:-1]) + 1
    if not len(starts):
        raise ValueError("all rows have the same time, so none can be judged by earlier ones")
    targets = n - n // (n_splits + 1) * np.arange(1, n_splits + 1)
    bounds = np.unique(starts[np.searchsorted((starts[1:] + starts[:-1]) / 2, targets)])
    return [(np.arange(a), np.arange(a, b)) for a, b in zip(bounds, [*bounds[1:], n], strict=True)]
