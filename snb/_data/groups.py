"""Groups of rows that are not independent, such as the visits of one patient."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.labels import as_labels
from snb._data.levels import MISSING, distinct_values
from snb._runtime.arrays import Codes, Floats
from snb._runtime.options import listed

PARTED = (
    "a split has rows of one group on both of its sides, so the choice of features and the figures are for "
    "further rows of known groups, not for new groups; for those, split by the groups alone"
)


def renumbered(groups: NDArray[Any]) -> Codes:
    """The groups numbered from 0, in the order of their first rows."""
    return pd.factorize(groups)[0].astype(np.int32)


def group_labels(groups: Any, n_rows: int) -> Any:
    """The labels as a vector, if there are any. In a MultiIndex, each combination of levels is a group."""
    if isinstance(groups, pd.MultiIndex):
        is_missing = groups.to_frame(allow_duplicates=True).isna().any(axis=1)
        groups = np.where(is_missing, np.nan, groups.factorize()[0])
    return None if groups is None else as_labels(groups, n_rows, "groups")


def check_groups(groups: Any, n_rows: int) -> Codes | None:
    """Each row's group number, from labels of any type."""
    if groups is None:
        return None
    if isinstance(groups, str):
        raise ValueError(f"groups must have a label for each row, as in frame[{groups!r}], not be a name")
    codes, _ = distinct_values(group_labels(groups, n_rows), "groups")
    if len(missing := np.flatnonzero(codes == MISSING)):
        raise ValueError(f"groups is missing at position {listed(missing)}; give each such row a group")
    if codes.min() == codes.max():
        raise ValueError("groups has only one group, so no row can be judged apart from the others")
    return renumbered(codes)


def group_classes(y: Codes, groups: Codes, weights: Floats | None = None) -> Codes:
    """The class by which each group is stratified: the rarest that it has, so that rare ones are spread."""
    rarest_first = np.argsort(np.bincount(y, weights), kind="stable")
    ranks = np.full(groups.max() + 1, len(rarest_first))
    np.minimum.at(ranks, groups, np.argsort(rarest_first)[y])
    return rarest_first[ranks].astype(np.int32)


def dealing_order(y: Codes, groups: Codes, weights: Floats | None, shuffled: NDArray[Any]) -> NDArray[Any]:
    """Each group's turn to be dealt to a fold, from the group numbers in a `shuffled` order.

    They are sorted by class, and then by weight to within a factor of two. Dealing them in turn gives the
    folds similar mixes of classes and of large and small groups.
    """
    sizes = np.bincount(groups, weights)
    size_class = np.rint(np.log2(sizes / sizes.mean()))
    order = np.lexsort((-size_class[shuffled], group_classes(y, groups, weights)[shuffled]))
    return np.argsort(shuffled[order])
