"""The fold plan: which rows train the tables, which judge them, and which are held out of both."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from snb._data.weights import whole_rows
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Narrow


@dataclass(frozen=True)
class Folds:
    """Which rows train and which judge in each split. A *fold* is the rows that judge one split.

    There are `n_folds + 1` training sets: one a split, and then all rows, which give the final tables.
    A row of the table that judges m splits stands here m times, each with 1 / m of its weight.

    Attributes
    ----------
    y, fold : shape (rows,)
        Each row's class, and the split that it judges; 0 if it judges none.
    weights : shape (rows,), or None for all 1
        What a row adds to a count, in independent rows.
    trains : shape (rows, folds), or None if each split trains on all rows outside its fold
    judges : shape (rows,), or None if every row judges
    """

    y: Codes
    n_classes: int
    fold: Codes
    n_folds: int
    weights: Floats | None = None
    trains: Mask | None = None
    judges: Mask | None = None

    @cached_property
    def training_weights(self) -> Floats:
        """`weights` as an array in every case."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @cached_property
    def judging_weights(self) -> Floats:
        """Each row's weight in an out-of-fold loss, of shape (rows,); 0 if it judges no split."""
        weights = self.training_weights
        return weights if self.judges is None else np.where(self.judges, weights, 0.0)

    @cached_property
    def size(self) -> float:
        """The number of independent rows that judge."""
        return float(self.judging_weights.sum())

    @cached_property
    def prior(self) -> Floats:
        """Each class's share of the weight, of shape (classes,)."""
        counts = np.bincount(self.y, self.weights, self.n_classes)
        return counts / counts.sum()

    @cached_property
    def training_sets(self) -> list[Mask]:
        """For each training set, a mask of shape (rows,)."""
        if self.trains is None:
            return [self.fold != f for f in range(self.n_folds + 1)]
        return [*np.ascontiguousarray(self.trains.T), np.ones(len(self.y), dtype=bool)]


@dataclass(frozen=True)
class FoldPlan:
    """The part that each row of a table plays in training.

    Attributes
    ----------
    training : shape (training rows,)
        The positions in the table of the rows of `folds`.
    held_out : shape (held-out rows,)
        The positions of the rows that are kept for the recall guarantee.
    folds
        The classes and folds of `training`, in its order.
    representative : shape (training rows,)
        Marks a subset of `training` with the table's own class shares. Holding out rows of some classes
        changes the shares, which would bias measures such as precision, so those are taken on this subset.
    sample_weights : shape (training rows,), or None for all 1
        The weights in the user's units, to which `folds.weights` are proportional.
    feature_scales : shape (features,), or None for all 1
        The factor on `folds.weights` for each feature's own tables and tests: see design_effect.py.
    measure_weights : shape (representative rows,), or None for all 1
        Their weights in a measure, which also give the classes their shares in use.
    """

    training: NDArray[np.intp]
    held_out: NDArray[np.intp]
    folds: Folds
    representative: Mask
    sample_weights: Floats | None = None
    feature_scales: Floats | None = None
    measure_weights: Floats | None = None

    @property
    def measured(self) -> NDArray[np.intp]:
        """The positions in the table of the representative rows."""
        return self.training[self.representative]

    def rows_by_cell(self, cells: Codes | Narrow, n_cells: int) -> Ints:
        """The training rows in each cell as the model reports them, from each row's cell."""
        return whole_rows(np.bincount(cells, self.sample_weights, n_cells))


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
