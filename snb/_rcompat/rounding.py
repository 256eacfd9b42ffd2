"""Addition rounded as R's `sum` rounds it on x86-64: to a 64-bit significand at every step.

The running sum is an exact pair of doubles, so the result is the same on every processor.

References
----------
Dekker, T. J. (1971). A floating-point technique for extending the available precision. Numerische
Mathematik 18(3), 224-242.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from snb._runtime.compiling import inner, inner_or

_EXPONENT_BITS = 0x7FF0000000000000  # keeping only these bits of a double gives the power of two below it
_JUST_UNDER_ONE = 1.0 - 2.0**-53  # times this, a power of two falls into the binade below
_ROUNDER = 1.5 * 2.0**-11  # a double whose last place, 2**-63, is that of a 64-bit significand in [1, 2)


def _choose_plainly(condition: Any, if_true: Any, if_false: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


@inner_or(_choose_plainly)
def choose(condition: bool, if_true: float, if_false: float) -> float:
    """A conditional expression that, uncompiled, also takes arrays."""
    return if_true if condition else if_false


@inner
def extended_add(high: float, low: float, x: float) -> tuple[float, float]:
    """Add a finite `x` to the sum `high + low`; `high + low` of the result is R's double.

    The sum is first formed as a double and its rounding error. That error is then rounded to the last place
    of a 64-bit significand, by adding and subtracting a number with that last place. Uncompiled, it also
    takes arrays.
    """
    total = high + x
    part = total - high
    rest = ((high - (total - part)) + (x - part)) + low  # what `total` left out
    high = total + rest
    low = rest - (high - total)
    # Just below a power of two the significand's last place is half as large.
    scale = choose((low < 0.0) != (high < 0.0), high * _JUST_UNDER_ONE, high)
    power = np.int64(np.float64(scale).view(np.int64) & _EXPONENT_BITS).view(np.float64)
    shift = power * _ROUNDER
    return high, (low + shift) - shift
