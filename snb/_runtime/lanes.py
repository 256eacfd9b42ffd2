"""Eight single-precision numbers that a kernel adds, multiplies or divides in one instruction.

numba does this by itself only in long loops. With these functions a kernel can treat eight neighbours on an
array's last axis, such as a row's values in eight folds, as one number. Each lane is rounded as a
`np.float32` is, so the results do not depend on the processor. In a kernel no index is checked, and
lane_instructions.py takes the place of the bodies below.
"""

from __future__ import annotations

import math

import numpy as np

from snb._runtime.arrays import Singles

LANES = 8
_CACHE_LINE = 64  # bytes


def load(array: Singles, index: tuple[int, ...]) -> Singles:
    """The lanes that start at `index`."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def store(array: Singles, index: tuple[int, ...], lanes: Singles) -> None:
    """Set the lanes that start at `index`."""
    array[index[:-1]][index[-1] : index[-1] + LANES] = lanes


def spread(number: float) -> Singles:
    """The number in every lane."""
    return np.full(LANES, number, dtype=np.float32)


def whole_lanes(n: int) -> int:
    """The least multiple of `LANES` that holds n numbers."""
    return LANES * math.ceil(n / LANES)


def aligned_zeros(*shape: int) -> Singles:
    """Zeros that start a cache line. Lanes that lie across two lines take much longer to store."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 4, dtype=np.float32)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE // 4
    return room[start : start + size].reshape(shape)
