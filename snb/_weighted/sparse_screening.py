"""A first screen of all the columns of a sparse table at once, where there are too many to table each.

A column's rough table has a bin for its zeros, one for its missing values, and one for each quarter of its
other values, or for each level. Its *gain* is how much better than the prior that table predicts each row
when the row is left out of the counts. A second table only tells zeros from the rest, and the higher gain
counts. The columns with the highest gains get the usual tables and tests.

References
----------
Fan, J. and Lv, J. (2008). Sure independence screening for ultrahigh dimensional feature space. Journal of the
Royal Statistical Society B 70, 849-911.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from snb._data.entries import Entries, SortedBlock
from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted import constants
from snb._weighted.constants import PSEUDO_ROWS
from snb._weighted.folds import Folds
from snb._weighted.loss import feature_cost

_COUNTS_PER_BLOCK = 2**18  # columns times classes, which bounds the memory of a block's tables


def _left_out_gains(counts: Floats, prior: Floats) -> Floats:
    """For each bin of `counts` (bins, classes), the log likelihood of its left-out rows less the prior's.

    The shares are smoothed as those of unordered bins are in smoothing.py.
    """
    left_out = np.minimum(counts, 1.0)
    expected = (counts.sum(axis=1, keepdims=True) - left_out.max(axis=1, keepdims=True)) * prior + PSEUDO_ROWS
    ratios = (counts + PSEUDO_ROWS) / expected
    own = left_out / expected
    return (counts * np.log((ratios - own) / ((ratios @ prior)[:, None] - own * prior))).sum(axis=1)


def _rough_bins(block: SortedBlock, is_numeric: Mask) -> Mask:
    """Which entries start a bin. Equal values share one, and missing values have their own."""
    quarters = np.floor(constants.ROUGH_BINS * block.mid_ranks() / block.sizes[block.columns])
    quarters[np.isnan(block.values)] = constants.ROUGH_BINS
    starts_quarter = block.starts_column | (np.diff(quarters, prepend=0) != 0)
    return np.where(is_numeric[block.columns], starts_quarter, block.starts_run)


def _rough_gains(entries: Entries, folds: Folds, scales: Floats | None) -> tuple[Floats, Floats]:
    """Each column's gain in nats, which is -inf if it is constant on these rows, and its stored values."""
    table, n_classes, prior = entries.table, folds.n_classes, folds.prior
    totals = np.bincount(folds.y, folds.training_weights, n_classes)
    gains, n_stored = np.empty((2, table.n_features))
    for block in entries.sorted_blocks(max(1, _COUNTS_PER_BLOCK // n_classes)):
        y, weights = folds.y[block.rows], folds.training_weights[block.rows]
        scale = np.ones((block.width, 1)) if scales is None else scales[block.span, None]
        stored = np.bincount(block.columns * n_classes + y, weights, block.width * n_classes)
        stored = stored.reshape(-1, n_classes)
        starts = _rough_bins(block, table.is_numeric[block.span])
        owners = block.columns[starts]
        by_bin = np.bincount((np.cumsum(starts) - 1) * n_classes + y, weights, len(owners) * n_classes)
        of_bins = _left_out_gains(by_bin.reshape(-1, n_classes) * scale[owners], prior)

        of_stored = np.maximum(
            _left_out_gains(stored * scale, prior), np.bincount(owners, of_bins, block.width)
        )
        of_zeros = _left_out_gains(np.maximum(totals - stored, 0) * scale, prior)
        gains[block.span] = np.where(block.n_values(entries.n_rows) > 1, of_stored + of_zeros, -np.inf)
        n_stored[block.span] = block.sizes
    return gains, n_stored


@dataclass(frozen=True)
class FirstScreen:
    """The columns that have `passed`, best first; those that count as tested; whether some were left out."""

    passed: Ints
    is_tested: Mask
    is_wide: bool


def first_screen(entries: Entries, folds: Folds, scales: Floats | None = None) -> FirstScreen:
    """Choose the columns that get tables. `scales` is the plan's `feature_scales`."""
    gains, n_stored = _rough_gains(entries, folds, scales)
    if is_wide := bool(np.count_nonzero(gains > -np.inf) > constants.TABLED_COLUMNS):
        gains[n_stored * -np.log(folds.prior.min()) < constants.LEAST_POSSIBLE_GAIN] = -np.inf
    n_paying = np.count_nonzero(gains > constants.PAYING_SHARE * feature_cost(folds.size, folds.n_classes))
    best = np.argsort(-gains, kind="stable")[
        : min(max(n_paying, constants.TABLED_COLUMNS), constants.MOST_TABLED_COLUMNS)
    ]
    return FirstScreen(best[gains[best] > -np.inf], gains > -np.inf, is_wide)
