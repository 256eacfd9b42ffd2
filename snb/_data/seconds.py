"""Dates and durations as seconds, which is how a model orders them, and such seconds as text."""

from __future__ import annotations

import datetime
import math
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._runtime.arrays import Floats

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6}
_DAY = 86_400
_LAST_SHOWN = 1e15  # seconds; a cut further out than 30 million years is shown as a number


def _of_array(times: NDArray[Any]) -> Floats:
    """One instant gives the same float whichever unit holds it."""
    unit, step = np.datetime_data(times.dtype)
    if step != 1 or unit not in (*_TICKS_A_SECOND, "ns"):
        unit = "ns" if unit in ("ns", "ps", "fs", "as") else unit if unit in _TICKS_A_SECOND else "s"
        times = times.astype(f"{times.dtype.kind}8[{unit}]")
    ticks = times.astype(np.int64)
    seconds = (ticks // 1000 + ticks % 1000 / 1000) / 10**6 if unit == "ns" else ticks / _TICKS_A_SECOND[unit]
    return np.where(np.isnat(times), np.nan, seconds)


def seconds_of(value: Any) -> float:
    """One date, period, duration or time of day."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    elif isinstance(value, pd.Period):
        value = np.datetime64(value.asfreq("us", "start").ordinal, "us")
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        value = value.asm8
    elif isinstance(value, datetime.timedelta):
        return value.total_seconds()
    elif isinstance(value, datetime.date):
        value = pd.Timestamp(value).asm8
    return float(_of_array(np.array([value]))[0])


def to_seconds(values: Any) -> Floats:
    """Dates as seconds since 1970 in UTC, and durations as seconds; NaN where missing."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_convert(None)
    if values.dtype.kind in "mM":
        return _of_array(np.asarray(values))
    codes, distinct = pd.factorize(np.asarray(values, dtype=object))
    return np.array([*map(seconds_of, distinct), np.nan])[codes]


def zone_of(values: Any) -> str | None:
    """The time zone of a column of dates, or None if it has none."""
    if values.dtype == object:
        cells = np.asarray(values)
        zone = next((getattr(cell, "tzinfo", None) for cell in cells if not pd.isna(cell)), None)
    else:
        zone = getattr(values.dtype, "tz", None)
    return None if zone is None else str(zone)


def time_text(seconds: float, kind: str) -> str:
    """A "date" or a "duration" as pandas writes it, with every digit that `seconds` has."""
    if not abs(seconds) < _LAST_SHOWN:
        return repr(seconds)
    whole = math.floor(seconds)
    fraction = f"{Decimal(repr(seconds)) - whole:f}".rstrip("0").lstrip("0").rstrip(".")
    days, rest = divmod(whole, _DAY)
    clock = f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}{fraction}"
    if kind == "duration" and not days:
        return clock
    day = str(np.datetime64(days, "D")) if kind == "date" else f"{days} days"
    if not rest and not fraction:
        return day
    return f"{day} +{clock}" if kind == "duration" and days < 0 else f"{day} {clock}"
