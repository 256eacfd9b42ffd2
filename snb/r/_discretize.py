"""`discretize` of R's infotheo package."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from snb._binning.discretize import bin_numbers
from snb._binning.unsupervised import equal_frequency_cuts, equal_width_cuts, interval_cuts
from snb._data.levels import MISSING, factor
from snb._data.numbers import as_numbers, holds_numbers
from snb._runtime.arrays import Floats
from snb._runtime.limits import require_memory
from snb._runtime.options import one_of
from snb.r._arguments import as_frame, scalar

_CUTS = {"equalfreq": equal_frequency_cuts, "equalwidth": equal_width_cuts, "globalequalwidth": interval_cuts}


def bins_from_one(values: Floats, cuts: Floats) -> Any:
    """Bin numbers as R has them: integers from 1, and NA for a missing value."""
    codes = bin_numbers(values, cuts).astype(np.int64)
    missing = codes == MISSING
    return pd.arrays.IntegerArray(codes + 1, missing) if missing.any() else codes + 1


def _numbers(column: pd.Series, label: str) -> Floats:
    """As R's `data.matrix`: a logical is 0 or 1, and a factor or text is its level numbers."""
    if holds_numbers(column, label) or pd.api.types.infer_dtype(column) == "boolean":
        return as_numbers(column, label)
    codes, _ = factor(column, label)
    return np.where(codes == MISSING, np.nan, codes + 1.0)


def discretize(X: Any, disc: str = "equalfreq", nbins: float | None = None) -> pd.DataFrame:
    """Bin the columns of `X` without regard to a class.

    Parameters
    ----------
    X : vector, matrix or frame
    disc : {"equalfreq", "equalwidth", "globalequalwidth"}
        Equal counts or equal widths within each column, or equal widths over the range of all columns.
    nbins : float, optional
        Rounded down. The default is the cube root of the number of rows as R computes it: 1,000 rows get 9.

    Returns
    -------
    DataFrame
        Bins numbered from 1. A missing value takes no part, and stays missing.

    Examples
    --------
    >>> from snb import r
    >>> r.discretize([1, 2, 3, 10], "equalwidth", 2)["X"].tolist()
    [1, 1, 1, 2]
    """
    disc, nbins, frame = one_of("disc", scalar(disc), _CUTS), scalar(nbins), as_frame(X, "X")
    nbins = len(frame) ** (1 / 3) if nbins is None else nbins
    if isinstance(nbins, bool) or not isinstance(nbins, Real) or not 1 <= float(nbins) < math.inf:
        raise ValueError(f"nbins must be a number of at least 1, not {nbins!r}")
    # R counts the edges of global bins, and adding that one can round 3.9999999999999996 up.
    n_bins = int(float(nbins) + 1) - 1 if disc == "globalequalwidth" else int(float(nbins))
    require_memory(32.0 * n_bins, f"nbins={n_bins}")

    def cuts_of(values: Floats) -> Floats:
        known = values[~np.isnan(values)]
        return _CUTS[disc](known, n_bins) if len(known) else known

    columns = [_numbers(column, f"column {name!r}") for name, column in frame.items()]
    shared = cuts_of(np.ravel(columns)) if disc == "globalequalwidth" else None
    bins = [bins_from_one(values, cuts_of(values) if shared is None else shared) for values in columns]
    numbered = frame.columns.tolist() == list(range(len(bins)))
    names = [f"V{j + 1}" for j in range(len(bins))] if numbered else frame.columns
    return pd.DataFrame(dict(enumerate(bins)), index=frame.index).set_axis(names, axis=1)
