"""The fold plan: which rows train the tables, which judge them, and which are held out of both."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from snb._binning.mdlp import Mdlp
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Ints, Mask


@dataclass(frozen=True)
class Folds:
    """The class `y` and the `fold` of each training row, both of shape (rows,).

    There are `n_folds + 1` training sets. Set f is all rows outside fold f, and its tables are judged on
    fold f. The last set is all rows, and gives the tables of the final model.
    """

    y: Codes
    n_classes: int
    fold: Codes
    n_folds: int

    @cached_property
    def prior(self) -> Floats:
        """Each class's share of the rows, of shape (classes,)."""
        return np.bincount(self.y, minlength=self.n_classes) / len(self.y)

    @cached_property
    def training_sets(self) -> list[Mask]:
        """For each training set, a mask of shape (rows,)."""
        return [self.fold != f for f in range(self.n_folds + 1)]

    @cached_property
    def discretizers(self) -> list[Mdlp]:
        """MDLP on the classes of each training set, prepared once for all features."""
        return [Mdlp(self.y[rows], self.n_classes) for rows in self.training_sets]


@dataclass(frozen=True)
class FoldPlan:
    """The part that each row of a table plays in training.

    Attributes
    ----------
    training : shape (training rows,)
        The positions in the table of the rows that are dealt into folds.
    held_out : shape (held-out rows,)
        The positions of the rows that are kept for the recall guarantee.
    folds
        The classes and folds of `training`, in its order.
    representative : shape (training rows,)
        Marks a subset of `training` with the table's own class shares. Holding out rows of some classes
        changes the shares, which would bias measures such as precision, so those are taken on this subset.
    """

    training: NDArray[np.intp]
    held_out: NDArray[np.intp]
    folds: Folds
    representative: Mask


def plan_folds(
    y: Codes, class_counts: Ints, n_held_out: Mapping[int, int], n_folds: int, stream: RandomStream
) -> FoldPlan:
    """Shuffle each class, hold out `n_held_out[k]` rows of class k, and deal the rest to the folds in turn.

    The rows are dealt class by class, which stratifies the folds.
    """
    n_classes = len(class_counts)
    shuffled = stream.sample(len(y)) - 1
    order = shuffled[np.argsort(y[shuffled], kind="stable")]
    labels = y[order]
    rank_in_class = np.arange(len(y)) - (np.cumsum(class_counts) - class_counts)[labels]

    training_counts = class_counts - np.array([n_held_out.get(k, 0) for k in range(n_classes)])
    trains = rank_in_class < training_counts[labels]
    least_share_kept = (training_counts / class_counts).min()
    representative = rank_in_class < (class_counts * least_share_kept)[labels]

    fold = np.arange(training_counts.sum(), dtype=np.int32) % n_folds
    folds = Folds(labels[trains], n_classes, fold, n_folds)
    return FoldPlan(order[trains], np.sort(order[~trains]), folds, representative[trains])
