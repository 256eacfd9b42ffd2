"""The bins on which tables are corrected, and the prior that keeps a correction smooth.

The bins are placed without the labels, so all folds share them and held-out rows judge them fairly. Only a
pair that has passed its trial gets one cut on each axis from the labels: see `pairs.pair_axes`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import bin_numbers
from snb._binning.fine import fine_cuts
from snb._data.table import Table
from snb._runtime.arrays import Codes, Floats, Narrow
from snb._weighted import constants
from snb._weighted.smoothing import borrowing, normal_scores


def bin_covariance(rows: NDArray[Any], n_ordered: int) -> Floats:
    """The prior covariance of a correction between bins that have these `rows`, up to its scale.

    A constant is common to all bins. The first `n_ordered` have a line in their normal scores, plus an
    Ornstein-Uhlenbeck process, which can bend or jump. Each other bin has an effect of its own.
    """
    own = (constants.LINE_VARIANCE + 1) * np.eye(len(rows))
    if n_ordered:
        sizes = rows[:n_ordered].astype(float)
        scores, share = normal_scores(sizes), borrowing(sizes)
        curve = np.exp(-np.abs(scores[:, None] - scores) / constants.CORRELATION_LENGTH)
        line = constants.LINE_VARIANCE * np.outer(scores, scores)
        own[:n_ordered, :n_ordered] = (line + curve) * np.outer(share, share)
    return constants.CONSTANT_VARIANCE + own


@dataclass(frozen=True, eq=False)
class Axis:
    """One feature's side of a grid.

    Attributes
    ----------
    cuts : shape (bins - 2,)
        None for a categorical feature, whose bins are its levels.
    bins : shape (rows,)
        Each training row's bin. The last bin is for missing values.
    rows : shape (bins,)
        The weight of the training rows in each.
    """

    cuts: Floats | None
    bins: Narrow
    rows: NDArray[Any]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_ordered(self) -> bool:
        """Two values have no shape between them, and are treated as levels."""
        return self.cuts is not None and len(self.cuts) > 1

    @cached_property
    def covariance(self) -> Floats:
        """The prior covariance of a correction between the bins, of shape (bins, bins), up to its scale."""
        return bin_covariance(self.rows, len(self) - 1 if self.is_ordered else 0)

    @cached_property
    def centred_covariance(self) -> Floats:
        """That of a correction less its mean over the training rows."""
        centring = np.eye(len(self)) - self.rows / self.rows.sum()
        return centring @ self.covariance @ centring.T


def narrow(codes: NDArray[np.integer[Any]], n_bins: int) -> Narrow:
    """`codes` in the narrowest unsigned type, with a missing value's -1 as the last of `n_bins`."""
    bins = codes.astype(np.min_scalar_type(n_bins - 1))  # -1 becomes the largest number of that type
    return np.minimum(bins, n_bins - 1, out=bins)


def axis_of(cuts: Floats | None, codes: Codes, rows: NDArray[Any]) -> Axis:
    """The axis of rows that have been binned and counted; `codes` is -1 for a missing value."""
    return Axis(cuts, narrow(codes, len(rows)), rows)


def fine_axis(values: NDArray[Any], n_levels: int | None, weights: Floats | None = None) -> Axis:
    """The axis of a term of one feature, from its level numbers, or its values if `n_levels` is None."""
    if n_levels is None:
        cuts = fine_cuts(values, weights)
        codes, n_bins = bin_numbers(values, cuts), len(cuts) + 2
    else:
        cuts, codes, n_bins = None, values, n_levels + 1
    bins = narrow(codes, n_bins)
    return Axis(cuts, bins, np.bincount(bins, weights, n_bins))


def coarse_axis(fine: Axis, kept_cut: int = -1) -> Axis:
    """The axis of a pair: neighbouring bins joined by Ward's criterion until `PAIR_BINS` are left.

    The distance is in normal scores and in ranks together. That gives the tails narrower bins than quantiles
    would, and spends no bins on a value that most rows share. The fine cut at position `kept_cut` stays.
    """
    if fine.cuts is None or len(fine.cuts) < constants.PAIR_BINS:
        return fine
    sizes = fine.rows[:-1].astype(float)
    ranks = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    centres = np.column_stack([normal_scores(sizes), ranks * np.sqrt(12)])  # each of variance 1
    kept = np.arange(len(fine.cuts))
    while len(sizes) > constants.PAIR_BINS:
        joint = sizes[:-1] + sizes[1:]
        losses = sizes[:-1] * sizes[1:] / joint * np.square(centres[1:] - centres[:-1]).sum(axis=1)
        i = np.argmin(np.where(kept == kept_cut, np.inf, losses))
        centres[i], sizes[i] = sizes[i : i + 2] @ centres[i : i + 2] / joint[i], joint[i]
        stays = np.arange(len(sizes)) != i + 1
        kept, sizes, centres = kept[stays[1:]], sizes[stays], centres[stays]
    joined = np.append(np.searchsorted(kept, np.arange(len(fine) - 1)), len(sizes))
    return Axis(fine.cuts[kept], joined.astype(np.uint8).take(fine.bins), np.bincount(joined, fine.rows))


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a term: one or two `features`, each with its axis. The last axis changes fastest."""

    features: tuple[int, ...]
    axes: tuple[Axis, ...]
    interaction_only: bool = False  # a pair's steps then leave out each feature's own effect

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def cells(self) -> Narrow:
        """Each training row's cell, of shape (rows,)."""
        first, *others = self.axes
        if not others:
            return first.bins
        return first.bins.astype(np.min_scalar_type(math.prod(self.shape))) * len(others[0]) + others[0].bins

    def covariance(self) -> Floats | None:
        """The prior covariance of one step, of shape (cells, cells); None for the levels of one feature.

        Those are taken as independent, so that thousands of them need no matrix. A pair's is the product of
        its two axes', which includes each feature's own effect and their interaction.
        """
        first, *others = self.axes
        if self.interaction_only:
            return constants.PAIR_STEP_VARIANCE * np.kron(
                first.centred_covariance, others[0].centred_covariance
            )
        if others:
            return constants.PAIR_STEP_VARIANCE * np.kron(first.covariance, others[0].covariance)
        return constants.STEP_VARIANCE * first.covariance if first.is_ordered else None


class Grids:
    """The grid of each term on the training `rows` of a table, built at first use.

    A pair's is the one on which it is tried, until the search puts the final one in its place. `known` has
    any fine axes that are built already.
    """

    def __init__(
        self,
        table: Table,
        rows: NDArray[np.intp],
        weights: Floats | None = None,
        known: Mapping[int, Axis] | None = None,
    ) -> None:
        @functools.cache
        def fine(j: int) -> Axis:
            if known and j in known:
                return known[j]
            levels = table.schema.levels[j]
            return fine_axis(table.column(j)[rows], None if levels is None else len(levels), weights)

        self.fine, self.coarse = fine, functools.cache(lambda j: coarse_axis(fine(j)))
        self._built: dict[tuple[int, ...], Grid] = {}

    def __getitem__(self, features: tuple[int, ...]) -> Grid:
        if features not in self._built:
            is_pair = len(features) == 2
            axes = tuple(map(self.coarse if is_pair else self.fine, features))
            self._built[features] = Grid(features, axes, interaction_only=is_pair)
        return self._built[features]

    def __setitem__(self, features: tuple[int, ...], grid: Grid) -> None:
        self._built[features] = grid
