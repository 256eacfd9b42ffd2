"""Dealing the rows into folds, and holding some out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Ints, Mask
from snb._weighted.tables import Folds


@dataclass(frozen=True)
class Rows:
    """`training` and `held` are positions in the table; `folds` and `judged` follow `training`.

    Holding out rows of some classes changes the mix of classes. The `judged` rows have the original mix,
    so measures such as precision can be taken on them.
    """

    training: NDArray[np.intp]
    held: NDArray[np.intp]
    folds: Folds
    judged: Mask


def deal_rows(
    y: Codes,
    counts: Ints,
    n_held: Mapping[int, int],
    n_folds: int,
    stream: RandomStream,
) -> Rows:
    """Shuffle each class, hold out `n_held[k]` rows of class k, and deal the rest to the folds in turn."""
    shuffled = stream.sample(len(y)) - 1
    order = shuffled[np.argsort(y[shuffled], kind="stable")]
    labels = y[order]
    place = np.arange(len(y)) - (np.cumsum(counts) - counts)[labels]
    left = counts - np.array([n_held.get(k, 0) for k in range(len(counts))])
    kept = place < left[labels]
    judged = place < (counts * (left / counts).min())[labels]
    fold = np.arange(left.sum(), dtype=np.int32) % n_folds
    return Rows(
        order[kept], np.sort(order[~kept]), Folds(labels[kept], len(counts), fold, n_folds), judged[kept]
    )
