"""Summing the terms of many subsets of features: quickly, within a known margin, or exactly as R does.

A subset's score for a row and class is the log prior plus one term, log P(bin | class), for each of its
features. One class's terms for a block of rows are looked up once, and shared by all subsets while they are
in cache.

References
----------
Higham, N. J. (2002). Accuracy and Stability of Numerical Algorithms, 2nd edition, chapter 4. SIAM.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._rcompat.probabilities import add_term
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Codes, Floats, Ints, Mask, Singles, Unsigned
from snb._runtime.compiling import ELEMENT, as_argument, inner, kernel_if_large
from snb._runtime.threads import spans

BLOCK = 64  # rows scored together: several vector registers' worth, and few enough to count in a byte
BATCH = 256  # subsets whose scores for a block (64 kB) fit in a second-level cache; a byte numbers them
_TILE_BYTES = 26 * 1024  # a tile is the features whose terms for a block fit in this much first-level cache
_CACHE_LINE = 64  # bytes
_TERMS_PER_PASS = 8  # as written out in `add_terms`; 4 and 12 were both slower


class LogTables(NamedTuple):
    """The naive Bayes of all features, from which that of any subset is read.

    Bin b of feature j is row `first[j] + b` of `logs`, so the row before its first bin is for missing values.
    """

    logs: Floats  # (n_bins + n_features, n_classes): log P(bin | class)
    first: Ints  # (n_features,)
    log_prior: Floats  # (n_classes,), up to a constant


class Subsets(NamedTuple):
    """The features of each subset."""

    members: Unsigned  # those of subset s, rising, are members[bounds[s]:bounds[s + 1]]
    bounds: Ints  # (n_subsets + 1,)
    margins: Singles  # (n_subsets,): more than rounding can move the gap between two scores


class Passes(NamedTuple):
    """The additions that score every subset. One pass adds eight features' terms to one subset's scores."""

    features: Unsigned  # (n_passes, 8), padded with n_features, whose terms are 0
    subset: NDArray[np.uint8]  # (n_passes,): numbered within its batch
    bounds: Ints  # (n_batches + 1,): where each batch's passes begin


def list_subsets(masks: Mask, tables: LogTables, precision: type[np.floating]) -> Subsets:
    """The members and rounding margins of the subsets that `masks` (n_subsets, n_features) marks.

    A score of m terms and a prior is rounded once on conversion and, in whatever order it is summed, in at
    most m additions; adding 0 is exact. Its error is therefore about (m + 1) u B at most, where u is the unit
    of rounding in `precision` and B bounds the sum of the magnitudes. The margin, 2 (m + 3) u B, covers two
    scores and their subtraction. B is the largest prior plus the largest terms of the m features where those
    are largest, plus 1.
    """
    n_subsets, n_features = masks.shape
    cells, starts = np.flatnonzero(masks), n_features * np.arange(n_subsets + 1)
    bounds = np.searchsorted(cells, starts)
    sizes = bounds[1:] - bounds[:-1]
    members = (cells - np.repeat(starts[:-1], sizes)).astype(np.uint32)
    largest = np.maximum.reduceat(np.abs(tables.logs).max(axis=1), tables.first - 1)
    magnitude = np.append(0, np.cumsum(np.sort(largest)[::-1]))[sizes] + np.abs(tables.log_prior).max() + 1
    unit = float(np.finfo(precision).eps) / 2
    return Subsets(members, bounds, (2 * (sizes + 3) * unit * magnitude).astype(np.float32))


def _fill_passes_plainly(subsets: Subsets, n_features: int, tile: int, out: Passes) -> None:
    owner = np.repeat(np.arange(len(subsets.margins)), np.diff(subsets.bounds))  # of each member
    starts = np.flatnonzero((np.arange(len(owner)) - subsets.bounds[owner]) % _TERMS_PER_PASS == 0)
    starts = starts[np.lexsort((subsets.members[starts] // tile, owner[starts] // BATCH))]
    places = starts[:, None] + np.arange(_TERMS_PER_PASS)
    is_member = places < subsets.bounds[owner[starts] + 1, None]
    out.features[is_member], out.subset[:] = subsets.members[places[is_member]], owner[starts] % BATCH
    out.bounds[:] = np.searchsorted(owner[starts] // BATCH, np.arange(len(out.bounds)))


@kernel_if_large(
    lambda subsets, n_features, tile, out: 20 * out.features.size * ELEMENT, _fill_passes_plainly
)
def _fill_passes(subsets: Subsets, n_features: int, tile: int, out: Passes) -> None:
    """Cut each subset's members into passes, and order a batch's passes by the tile of their first feature.

    All subsets of the batch then use one tile's terms before any goes on to the next tile.
    """
    n_subsets, n_passes = len(subsets.margins), 0
    position = subsets.bounds.copy()  # of each subset's first member that is not yet in a pass
    for batch in range(len(out.bounds) - 1):
        for tile_start in range(0, n_features, tile):
            for s in range(batch * BATCH, min((batch + 1) * BATCH, n_subsets)):
                stop = subsets.bounds[s + 1]
                while position[s] < stop and subsets.members[position[s]] < tile_start + tile:
                    for i in range(min(_TERMS_PER_PASS, stop - position[s])):
                        out.features[n_passes, i] = subsets.members[position[s] + i]
                    out.subset[n_passes] = s % BATCH
                    position[s] += _TERMS_PER_PASS
                    n_passes += 1
        out.bounds[batch + 1] = n_passes


def plan_passes(subsets: Subsets, n_features: int, precision: type[np.floating]) -> Passes:
    """The passes, which are the same for every class and block of rows."""
    n_passes = int(np.ceil(np.diff(subsets.bounds) / _TERMS_PER_PASS).sum())
    passes = Passes(
        np.full((n_passes, _TERMS_PER_PASS), n_features, dtype=np.uint32),
        np.empty(n_passes, dtype=np.uint8),
        np.zeros(len(spans(len(subsets.margins), BATCH)) + 1, dtype=np.int64),
    )
    _fill_passes(subsets, n_features, _TILE_BYTES // (BLOCK * np.dtype(precision).itemsize), passes)
    return passes


def work_space(n_features: int, precision: type[np.floating]) -> NDArray[Any]:
    """Zeros for `add_terms` to work in. They start a cache line, so that no vector straddles two."""
    size = (BATCH + n_features + 1) * BLOCK
    space = np.zeros(size + _CACHE_LINE, precision)
    start = -space.ctypes.data % _CACHE_LINE // space.itemsize
    return space[start : start + size]


@inner
def add_terms(work: NDArray[Any], passes: Passes, batch: int) -> None:
    """Add the terms of its features to the scores of each subset of a batch. This is the innermost loop.

    `work` is a flattened (256 + n_features + 1, 64) array: the batch's scores, each feature's terms,
    and a row of zeros. The compiler can prove that scores and terms never overlap, because they share one
    array of constant width in which a score's row number is a byte and a term's is at least 256. With two
    arrays it tests for overlap before each pass, and the loop took 1.8 times as long on x86-64. Eight
    terms a pass share one load and one store of the scores.
    """
    width, terms, features = np.uint64(BLOCK), np.uint64(BATCH * BLOCK), passes.features
    for step in range(np.uint64(passes.bounds[batch]), np.uint64(passes.bounds[batch + 1])):
        scores = width * passes.subset[step]
        a, b = terms + width * features[step, 0], terms + width * features[step, 1]
        c, d = terms + width * features[step, 2], terms + width * features[step, 3]
        e, f = terms + width * features[step, 4], terms + width * features[step, 5]
        g, h = terms + width * features[step, 6], terms + width * features[step, 7]
        for i in range(width):
            first_four = (work[a + i] + work[b + i]) + (work[c + i] + work[d + i])
            last_four = (work[e + i] + work[f + i]) + (work[g + i] + work[h + i])
            work[scores + i] += first_four + last_four


def exact_scores(tables: LogTables, codes: Codes, members: NDArray[np.integer]) -> Floats:
    """R's scores (n_rows, n_classes) for `codes` (n_features, n_rows), from the features `members`."""
    high, low = np.zeros((2, codes.shape[1], len(tables.log_prior)))
    for j in members.tolist():
        add_term(tables.logs, as_argument(codes[j] + int(tables.first[j]), np.int32), high, low)
    return tables.log_prior + (high + low)


def exact_pair_scores(tables: LogTables, codes: Codes, is_member: Mask) -> Floats:
    """The same where each row has features of its own, which `is_member` (n_features, n_rows) marks."""
    high, low = np.zeros((2, codes.shape[1], len(tables.log_prior)))
    for j in np.flatnonzero(is_member.any(axis=1)):
        rows = np.flatnonzero(is_member[j])
        sums = high[rows], low[rows]
        add_term(tables.logs, as_argument(codes[j, rows] + tables.first[j], np.int32), *sums)
        high[rows], low[rows] = sums
    return tables.log_prior + (high + low)


@inner
def exact_row_scores(tables: LogTables, codes: Codes, members: Unsigned, out: Floats, low: Floats) -> None:
    """The same for one row's `codes` (n_features,), into `out` (n_classes,); `low` is scratch like it.

    The terms are summed in feature order and extended precision.
    """
    for k in range(len(out)):
        out[k] = low[k] = 0.0
    for j in members:
        logs = tables.logs[tables.first[j] + codes[j]]
        for k in range(len(out)):
            out[k], low[k] = extended_add(out[k], low[k], logs[k])
    for k in range(len(out)):
        out[k] = tables.log_prior[k] + (out[k] + low[k])
