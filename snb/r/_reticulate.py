"""Python's half of r_reference/snb.R, which calls snb from R through reticulate.

Columns cross over as bytes. reticulate's own conversion needs a NumPy that it was built for, and turns a
missing text into "NA".
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from snb._data.dates import dates_from_seconds, durations_from_seconds
from snb.r._bridge import scripts_folder


def reticulate_script() -> str:
    """The path of an R file that defines `snb_fit`, for fitting snb's models without leaving R.

    In R, run `source(reticulate::import("snb.r")$reticulate_script())`.

    Examples
    --------
    >>> from snb import r
    >>> r.reticulate_script().endswith("snb.R")
    True
    """
    return str(scripts_folder() / "snb.R")


def column(doubles: bytearray, levels: list[Any] | None = None, ordered: bool = False) -> Any:
    """R's doubles as numbers or, with `levels`, as the codes from 1 of a factor."""
    values = np.frombuffer(doubles, dtype=np.float64)
    missing = np.isnan(values)
    if levels is None:
        return np.where(missing, np.nan, values)  # NA's own bits are a signalling NaN
    return pd.Categorical.from_codes(np.where(missing, 0, values).astype(np.int64) - 1, levels, ordered)


def dates(seconds: bytearray, zone: str | None = None) -> pd.DatetimeIndex:
    """R's `Date` or, with a `zone`, its `POSIXct`, from the seconds since 1970 in UTC."""
    times = dates_from_seconds(column(seconds))
    if zone is None:
        return times
    try:
        return times.tz_localize("UTC").tz_convert(ZoneInfo(zone))
    except (ZoneInfoNotFoundError, ValueError, OSError):  # the instants are the same in any zone
        return times.tz_localize("UTC")


def durations(seconds: bytearray) -> pd.TimedeltaIndex:
    return durations_from_seconds(column(seconds))


def with_warnings(function: Callable[..., Any], *arguments: Any) -> SimpleNamespace:
    """A call's `value` and the texts of its `warnings`, which Python would print only once a session."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        value = function(*arguments)
    return SimpleNamespace(value=value, warnings=list(dict.fromkeys(str(each.message) for each in caught)))


def frame(names: list[str], columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)


def predict(model: Any, X: pd.DataFrame, levels: list[str], raw: bool) -> bytearray:
    """As R's doubles: each row's position from 1 in `levels`, or the probabilities of each level in turn."""
    if raw:
        result = pd.DataFrame(model.predict_proba(X), columns=model.classes_).reindex(
            columns=levels, fill_value=0.0
        )
    else:
        result = pd.Index(levels).get_indexer(model.predict(X)) + 1
    return bytearray(np.asarray(result, dtype=np.float64).tobytes(order="F"))
