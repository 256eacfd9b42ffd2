"""Keys of 64 bits that stand in for random numbers, and are the same wherever a row is read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Keys = NDArray[np.uint64]

_EXACT_INTEGER = 2.0**53


def shuffled(keys: NDArray[Any], seed: int) -> Keys:
    """New keys from integers. Each seed gives another random order."""
    salt = pd.util.hash_array(np.array([seed], dtype=np.uint64))
    return pd.util.hash_array(keys.astype(np.uint64) ^ salt)


def uniform(keys: Keys) -> NDArray[np.float64]:
    """A number in [0, 1) for each key."""
    return (keys >> np.uint64(11)).view(np.int64) / _EXACT_INTEGER


def distinct_keys(values: Any) -> tuple[NDArray[np.intp], Keys]:
    """Each row's position among the distinct values, or -1 if it is missing; and a key for each of those.

    The key follows the value and not its dtype, as one part may hold as floats what another has as integers.
    """
    codes, found = pd.factorize(values)
    distinct = pd.Index(np.asarray(found), tupleize_cols=False).infer_objects()
    if distinct.dtype.kind in "biu":
        return codes, pd.util.hash_array(distinct.to_numpy().astype(np.int64))
    if distinct.dtype.kind == "f":
        numbers = distinct.to_numpy(dtype=np.float64)
        is_whole = (np.abs(numbers) <= _EXACT_INTEGER) & (numbers == np.floor(numbers))
        whole = np.where(is_whole, numbers, 0).astype(np.int64)
        return codes, pd.util.hash_array(np.where(is_whole, whole, numbers.view(np.int64)))
    texts = np.array([str(value) for value in distinct.tolist()], dtype=object)
    return codes, pd.util.hash_array(texts, categorize=False)


def value_keys(values: Any) -> Keys:
    """The key of each row's value, none of which is missing."""
    codes, keys = distinct_keys(values)
    return keys[codes]
