"""The `priors` option: the share of each class where the model is used."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.labels import Classes
from snb._runtime.arrays import Floats
from snb._runtime.options import listed

Priors = ArrayLike | Mapping[Any, float] | None
"""Class shares in the order of `classes_`, or by label."""

_SUM_TOLERANCE = 0.011  # lets three thirds be written as 0.33


def check_priors(priors: Any, classes: Classes) -> Floats | None:
    """The shares by class number. A mapping or a Series is matched by label."""
    if priors is None:
        return None
    numbers, values = classes.shown, priors
    if isinstance(priors, Mapping | pd.Series):
        by_label = list(priors.items())
        numbers = [classes.number_of(label, "priors") for label, _ in by_label]
        values = [share for _, share in by_label]
    try:
        given = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"priors must be numbers, one a class, not {priors!r}") from None
    if given.shape != (len(classes),) or len(set(numbers)) != len(classes):
        raise ValueError(f"priors must have one share for each of the classes {listed(classes.values)}")
    if not ((given > 0).all() and abs(given.sum() - 1) <= _SUM_TOLERANCE):
        raise ValueError(f"priors must be above 0 and add up to 1, not {listed(given)}")
    shares = np.empty(len(classes))
    shares[numbers] = given / given.sum()
    return shares
