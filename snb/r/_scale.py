"""R's `scale`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.inputs import TableLike
from snb._rcompat.moments import sum_over
from snb._runtime.arrays import Floats
from snb.r._arguments import as_frame, as_vector, numeric_column, numeric_matrix, scalar


def _mean(known: Floats) -> float:
    return sum_over(known, len(known)) if len(known) else np.nan


def _root_mean_square(known: Floats) -> float:
    return float(np.sqrt(sum_over(known * known) / max(1, len(known) - 1)))


def _for_each_column(name: str, option: Any, values: Floats) -> Floats | None:
    """The centres or scales that an option asks for; None for False."""
    option = scalar(option)
    if isinstance(option, bool | np.bool_):
        statistic = _mean if name == "center" else _root_mean_square
        return np.array([statistic(column[~np.isnan(column)]) for column in values.T]) if option else None
    given = numeric_column(as_vector(option, name), name)
    if len(given) != values.shape[1]:
        raise ValueError(f"{name} must be True, False or {values.shape[1]} numbers, one for each column of x")
    return given


def _require_same_order(name: str, option: Any, columns: pd.Index) -> None:
    """R takes the numbers by position and pandas would by name, so the two must not disagree."""
    if (
        isinstance(option, pd.Series)
        and set(option.index) == set(columns)
        and not option.index.equals(columns)
    ):
        raise ValueError(f"{name} names the columns of x in another order; pass {name}[x.columns]")


def scale(x: TableLike, center: bool | ArrayLike = True, scale: bool | ArrayLike = True) -> pd.DataFrame:
    """Centre and scale the columns of `x`, to the last bit as R does: that bit decides ties in `hclust`.

    Parameters
    ----------
    x : frame, matrix or vector of numbers
        Missing values take no part, and stay missing. A constant column becomes NaN.
    center : bool, or a number for each column in order
        True subtracts the mean.
    scale : bool, or a number for each column in order
        True divides by sqrt(sum(v^2) / (n - 1)), which for a centred column v is its standard deviation.

    Returns
    -------
    DataFrame
        Its `attrs` has the numbers used, as "scaled:center" and "scaled:scale".

    Examples
    --------
    >>> from snb import r
    >>> scaled = r.scale({"size": [2, 4, 6]})
    >>> scaled["size"].tolist(), scaled.attrs
    ([-1.0, 0.0, 1.0], {'scaled:center': [4.0], 'scaled:scale': [2.0]})
    """
    frame = as_frame(x, "x")
    values, used = numeric_matrix(frame, "x"), {}
    with np.errstate(all="ignore"):
        for name, option, apply in (("center", center, np.subtract), ("scale", scale, np.divide)):
            _require_same_order(name, option, frame.columns)
            if (numbers := _for_each_column(name, option, values)) is not None:
                values = apply(values, numbers)
                used[f"scaled:{name}"] = numbers.tolist()
    result = pd.DataFrame(values, frame.index, frame.columns)
    result.attrs = used
    return result
