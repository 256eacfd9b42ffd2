"""The roundest cut point in a range."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from snb._data.numbers import DATE, TIMES

_CLOCK_STEPS = (86400, 3600, 60)  # a day, an hour and a minute
_LAST_SECOND = 2.5e11  # about the year 9900; later dates are rounded as numbers
_DIGITS = 17  # these tell any two doubles apart

_CLEARANCE = 2.0**-22
"""A cut stays this share below the next value if it can. In single precision 0.2 is a little more than 0.2,
and a reader would still look for it under "<= 0.2"."""


def _round_neighbours(target: float, size: float, kind: str) -> Iterator[list[float]]:
    """The round values on either side of `target`, roundest first, for a range that reaches `size`."""
    if kind == DATE and size < _LAST_SECOND:
        for unit in ("Y", "M"):
            start = np.datetime64(math.floor(target), "s").astype(f"datetime64[{unit}]")
            yield np.array([start, start + 1]).astype("datetime64[s]").astype(float).tolist()
    if kind in TIMES:
        for seconds in _CLOCK_STEPS:
            yield [(target // seconds + above) * seconds for above in (0, 1)]
    highest = Decimal(size).adjusted() + 1
    for exponent in range(highest, highest - _DIGITS - 1, -1):
        for step in (Decimal(f"1e{exponent}"), Decimal(f"5e{exponent - 1}")):
            below = math.floor(Decimal(target) / step)
            yield [float((below + above) * step) for above in (0, 1)]


def roundest(low: float, high: float, target: float, kind: str) -> float:
    """The roundest value from `low` up to but not including `high`; of equally round ones, that nearest to
    `target`. Dates and durations are in seconds, and are round on the calendar and the clock."""
    high -= min(abs(high) * _CLEARANCE, high / 2 - low / 2)
    for values in _round_neighbours(target, max(abs(low), abs(high)), kind):
        if inside := [value for value in values if low <= value < high]:
            return min(inside, key=lambda value: abs(value - target))
    return low
