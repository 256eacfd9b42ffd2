"""How every numba kernel is compiled and cached."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from snb._runtime.kernel_cache import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: rounding decides ties. Division follows NumPy, so 0/0 is NaN as it is in R.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile `function` at first use, without the GIL, and keep the result on disk.

    It is kept beside the source or, in a read-only install, in the user's cache folder, and is renewed when
    the kernel's file changes or any module of snb that the file imports.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    keep_on_disk(dispatcher, function)
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """Compile a function that only kernels call; it is cached as part of its callers."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def as_argument(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """`values` contiguous and writable, so that a kernel is not compiled again for another layout."""
    array = np.ascontiguousarray(values, dtype=dtype)
    return array if array.flags.writeable else array.copy()
