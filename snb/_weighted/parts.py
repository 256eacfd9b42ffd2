"""A term while it is refitted: its bins and its scores, and how neighbouring bins or levels are joined."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.coarse import group_sums
from snb._binning.monotone import Trend
from snb._model.scores import bin_of
from snb._model.terms import Bins
from snb._runtime.arrays import Codes, Floats, Ints
from snb._weighted.grids import narrow

Columns = Callable[[int], NDArray[Any]]
"""A feature's values on the training rows, special ones included."""


def n_ordinary(bins: Bins) -> int:
    """The number of intervals, levels or groups. The special values and the missing value follow them."""
    return len(bins) - len(bins.special) - 1


@dataclass(frozen=True, eq=False)
class Part:
    """The `scores` (bins..., classes) of one or two `features`, or of none for the intercepts.

    They include the `weight`, which is kept for writing them as probabilities.
    """

    features: tuple[int, ...]
    bins: tuple[Bins, ...]
    scores: Floats
    weight: float = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scores.shape[:-1]

    @property
    def flat(self) -> Floats:
        """The scores, of shape (cells, classes)."""
        return self.scores.reshape(-1, self.scores.shape[-1])

    def cells(self, columns: Columns, n_rows: int) -> Codes:
        """Each training row's cell. The last axis changes fastest."""
        cells = np.zeros(n_rows, dtype=np.int32)
        for j, bins in zip(self.features, self.bins, strict=True):
            cells *= len(bins)
            cells += narrow(bin_of(columns(j), bins), len(bins))
        return cells

    def totals(self, cells: Codes, weights: Floats | None = None) -> NDArray[Any]:
        """The rows in each cell, or the sum of their `weights`."""
        return np.bincount(cells, weights, minlength=len(self.flat)).reshape(self.shape)

    def trends(self, signs: Mapping[int, int]) -> list[Trend]:
        return [
            Trend(axis, n_ordinary(bins), signs[j])
            for axis, (j, bins) in enumerate(zip(self.features, self.bins, strict=True))
            if j in signs and n_ordinary(bins) > 1
        ]

    def with_bins(self, axis: int, bins: Bins, scores: Floats) -> Part:
        return replace(self, bins=(*self.bins[:axis], bins, *self.bins[axis + 1 :]), scores=scores)

    def joined(self, axis: int, groups: Ints, weights: Floats) -> Part:
        """With the ordinary bins of an axis joined by `groups`; -1 joins a level to the missing value.

        A new bin has the mean of its parts' scores under `weights`, which are positive.
        """
        bins = self.bins[axis]
        if bins.cuts is None:
            levels = np.append(groups, -1)[list(bins.groups or range(len(groups)))]
            coarse = replace(bins, groups=tuple(levels.tolist()))
        else:
            coarse = replace(bins, cuts=bins.cuts[np.diff(groups) > 0])
        every = with_other_bins(groups, len(bins))
        scores = group_sums(self.scores * weights, every, axis) / group_sums(weights, every, axis)
        return self.with_bins(axis, coarse, scores)


def with_other_bins(groups: Ints, n_bins: int) -> Ints:
    """The groups of all `n_bins`, from those of the ordinary ones: each of the others stays alone."""
    others = groups.max(initial=-1) + 1 + np.arange(n_bins - len(groups))
    return np.concatenate([np.where(groups < 0, others[-1], groups), others])


def margin(table: NDArray[Any], axis: int) -> NDArray[Any]:
    """The sums over all axes but one."""
    return table.swapaxes(0, axis).reshape(table.shape[axis], -1).sum(axis=1)


def sum_of_singles(first: Part, second: Part) -> Part:
    """Two tables of one feature as one, on the cuts of both and under the weight of the first."""
    cuts = [part.bins[0].cuts for part in (first, second)]
    if cuts[0] is None or cuts[1] is None:
        return replace(first, scores=first.scores + second.scores)
    bins, scores = replace(first.bins[0], cuts=np.union1d(cuts[0], cuts[1])), []
    for part, own in ((first, cuts[0]), (second, cuts[1])):
        containing = np.searchsorted(own, np.asarray(bins.cuts))
        scores.append(part.scores[np.append(containing, np.arange(len(own), len(part.scores)))])
    return first.with_bins(0, bins, scores[0] + scores[1])


def totals_of(columns: Columns, values: Floats) -> Callable[[Part], Floats]:
    """A function that sums each line of `values` (lines, rows) in a part's cells, as (lines, bins...)."""

    def totals(part: Part) -> Floats:
        cells = part.cells(columns, values.shape[1])
        return np.array([part.totals(cells, line) for line in values])

    return totals
