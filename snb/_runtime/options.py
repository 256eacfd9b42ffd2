"""Checks of option values, with errors that name the option."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def is_whole(value: Any) -> bool:
    """Whether `value` is an integer, or a float that equals one: R's 7 is a double. A boolean is neither."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return isinstance(value, Integral) or float(value).is_integer()


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not is_whole(value) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def non_negative(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def fraction(name: str, value: Any, *, one_allowed: bool = False) -> float:
    if not isinstance(value, bool) and isinstance(value, Real):
        share = float(value)
        if 0 < share < 1 or (one_allowed and share == 1):
            return share
    top = "at most 1" if one_allowed else "below 1"
    raise ValueError(f"{name} must be a number above 0 and {top}, not {value!r}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def listed(items: Collection[Any], most: int = 8) -> str:
    """The first few items, for a message."""
    shown = ", ".join(repr(item.item() if isinstance(item, np.generic) else item) for item in [*items][:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
