"""The array types of snb's internals, each defined once. A docstring gives an array's shape."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

Codes = NDArray[np.int32]
"""Bin, level or class numbers from 0, with -1 for a missing value."""

Unsigned = NDArray[np.uint32]
"""Indices for a kernel's hot loop: numba tests a signed index for a negative value at every use."""

Narrow = NDArray[np.unsignedinteger[Any]]
"""Bin or cell numbers from 0 in the narrowest type that holds them, which is nearly always one byte."""
