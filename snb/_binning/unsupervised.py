"""Bins of equal width or equal frequency, with the edges of R's infotheo. Each gives cuts for `bin_numbers`.

`values` has no NaN and at least one element.
"""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Floats

_CONSTANT_WIDENING = 1000  # R's `cut` widens a range of no width by its value over this, on each side


def equal_frequency_cuts(values: Floats, n_bins: int) -> Floats:
    """Cut i is the value of rank i * (n // n_bins), and one rank later for the first n % n_bins cuts."""
    size, spare = divmod(len(values), n_bins)
    i = np.arange(1, n_bins)
    return np.sort(values)[np.maximum.accumulate(i * size + np.where(i <= spare, 1, 0)) - 1]


def _even_steps(low: float, high: float, n_bins: int) -> Floats:
    """The inner edges (n_bins - 1,): low + i (high - low) / n_bins."""
    width = (high - low) / n_bins
    if np.isinf(width):  # the range overflows, though its half does not
        return 2 * _even_steps(low / 2, high / 2, n_bins)
    return low + np.arange(1, n_bins, dtype=np.float64) * width


def _finite_range(values: Floats) -> tuple[float, float]:
    """The least and greatest finite value; (0, 0) if there is none."""
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)


def equal_width_cuts(values: Floats, n_bins: int) -> Floats:
    """Bins closed on the left, over the finite range. A constant is in the first."""
    low, high = _finite_range(values)
    if low == high:
        return np.full(n_bins - 1, low)
    return np.nextafter(_even_steps(low, high, n_bins), -np.inf)


def interval_cuts(values: Floats, n_bins: int) -> Floats:
    """Bins closed on the right, as R's `cut(x, n_bins)` makes them. A constant is in the middle."""
    low, high = _finite_range(values)
    margin = (abs(low) or 1.0) / _CONSTANT_WIDENING if low == high else 0.0
    return _even_steps(low - margin, high + margin, n_bins)
