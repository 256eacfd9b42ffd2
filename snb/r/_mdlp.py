"""`mdlp` and `cutPoints` of R's discretization package."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from snb._binning.mdlp import Mdlp
from snb._data.labels import as_labels, learn_labels
from snb._data.levels import MISSING
from snb._data.numbers import as_numbers, holds_numbers
from snb._runtime.arrays import Floats
from snb._runtime.options import listed
from snb.r._arguments import as_frame
from snb.r._discretize import bins_from_one
from snb.r._unlabelled import cuts_with_missing_classes


@dataclass(frozen=True, eq=False)
class MdlpResult:
    """`cutp` has each column's cuts or "All"; `disc_data` the bins from 1, then the class."""

    cutp: list[Floats | str]
    disc_data: pd.DataFrame


def _cut(features: pd.DataFrame, y: Any) -> tuple[list[Floats], list[Floats]]:
    """Each column as numbers, and its cuts in R's order."""
    y = as_labels(y, len(features))
    labelled = ~np.asarray(pd.isna(y))
    numbers, n_classes = np.full(len(y), MISSING, dtype=np.int32), 1
    if labelled.any():
        numbers[labelled], classes = learn_labels(y[labelled], int(labelled.sum()), as_r=True)
        n_classes = len(classes)
    columns = []
    for name, column in features.items():
        label = f"column {name!r}"
        if column.dtype.kind != "b" and not holds_numbers(column, label):
            raise ValueError(f"{label} is not numeric, so it cannot be cut; leave it out")
        columns.append(as_numbers(column, label))
    if not labelled.all():
        warnings.warn(
            f"the class is missing at position {listed(np.flatnonzero(~labelled))}; as in R those rows still "
            "move the cuts, so drop them unless you need R's answer",
            stacklevel=3,
        )
        return columns, [cuts_with_missing_classes(column, numbers, n_classes) for column in columns]
    cutter = Mdlp(numbers, n_classes)
    return columns, [cutter.cut_points(column[None], r_order=True)[0] for column in columns]


def cut_points(x: Any, y: Any) -> Floats:
    """The MDLP cuts of the numbers `x` given the classes `y`, in the order R lists them.

    Examples
    --------
    >>> from snb import r
    >>> r.cut_points([1, 2, 3, 7, 8, 9], list("aaabbb"))
    array([5.])
    """
    frame = as_frame(x, "x")
    if frame.shape[1] != 1:
        raise ValueError(f"x must be one column of numbers, but has {frame.shape[1]}")
    return _cut(frame, y)[1][0]


def mdlp(data: Any) -> MdlpResult:
    """Discretise every column of `data` against its last, the class.

    Returns
    -------
    result
        `cutp` lists each column's cuts, or "All" where it has none. `disc_data` is `data` with bins numbered
        from 1; a missing value stays missing.

    Examples
    --------
    >>> from snb import r
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> r.mdlp(X.assign(species=y)).cutp[0]
    array([5.55, 6.15])
    """
    frame = as_frame(data, "data")
    if frame.shape[1] < 2:
        raise ValueError("data needs at least one feature, and the class as its last column")
    columns, cuts = _cut(frame.iloc[:, :-1], frame.iloc[:, -1])
    bins = [bins_from_one(values, np.sort(points)) for values, points in zip(columns, cuts, strict=True)]
    binned = pd.DataFrame(dict(enumerate([*bins, frame.iloc[:, -1].array])), index=frame.index)
    return MdlpResult(
        [points if len(points) else "All" for points in cuts], binned.set_axis(frame.columns, axis=1)
    )
