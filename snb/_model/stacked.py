"""All terms of a model in a few flat arrays, so that scoring takes no step of Python for each term.

Each feature of a term is an *axis*. The first axes are the terms' first features, in order, and the second
features of pairs follow. An axis divides the line by its *edges* into *slots*, with one more slot for missing
values. Level codes are numbers on that line, and a special value has a slot to itself. A slot leads to a cell
of one table that holds the scores of all terms.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from snb._data.sparse_rows import SparseValues
from snb._model.lookup import Values, bin_of, normal_scores
from snb._model.special import special_bins
from snb._model.terms import Bins, Term, weighted_logs
from snb._rcompat.rounding import extended_add
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import ELEMENT, STEP, kernel_if_large

TILE_SCORES = 2**16  # scores worked out at once: enough to spread Python's overhead, yet in cache
_TILE_ROWS = 1024  # the values and slots of so many rows of one axis stay in a first-level cache
_FEW_VALUES = 8  # of each term; whoever asks for so few rows again and again is waiting on each answer
_WAIT_SECONDS = 0.1  # what such a call counts for, so that a few of them have the kernels compiled


def _uncompiled_seconds(n_terms: int, n_values: int, n_classes: int = 1) -> float:
    """Each kernel here takes NumPy some twenty operations for each term."""
    wait = _WAIT_SECONDS if n_values <= _FEW_VALUES * n_terms else 0.0
    return wait + 20 * (2 * n_terms * STEP + n_values * n_classes * ELEMENT)


def _find_cells_plainly(
    values: Floats,
    starts: Ints,
    axes: Ints,
    first: Ints,
    edges: Floats,
    least: Floats,
    cells: Ints,
    out: Ints,
) -> None:
    for begin, end, axis in zip(starts[:-1], starts[1:], axes, strict=True):
        own, lowest, missing = values[begin:end], first[axis], first[axis + 1] - 1
        slots = lowest + np.searchsorted(edges[lowest : missing - 1], own)
        out[begin:end] = cells[np.where(own >= least[axis], slots, missing)]


@kernel_if_large(
    lambda values, starts, *_: _uncompiled_seconds(len(starts), len(values)), _find_cells_plainly
)
def _find_cells(
    values: Floats,
    starts: Ints,
    axes: Ints,
    first: Ints,
    edges: Floats,
    least: Floats,
    cells: Ints,
    out: Ints,
) -> None:
    """Set `out[i]` to the cell of `values[i]`. Those from `starts[s]` to `starts[s + 1]` are on `axes[s]`.

    The slots of axis a run from `first[a]` to `first[a + 1]`, and `edges` has their upper ends. The last is
    for NaN and for values below `least[a]`. All values take each step of the binary search together, so that
    no step waits for the one before. Unsigned indices spare numba's check for negative ones.
    """
    for s in range(len(axes)):
        begin, end = np.uint64(starts[s]), np.uint64(starts[s + 1])
        lowest, missing, bound = first[axes[s]], first[axes[s] + 1] - 1, least[axes[s]]
        for i in range(begin, end):
            out[i] = lowest
        size = missing - lowest
        while size > 1:
            half = size >> 1
            for i in range(begin, end):
                out[i] += half if edges[np.uint64(out[i] + half - 1)] < values[i] else 0
            size -= half
        for i in range(begin, end):
            out[i] = cells[np.uint64(out[i] if values[i] >= bound else missing)]


def _add_in_order_plainly(scores: Any, high: Any, low: Any) -> None:
    for t in range(scores.shape[1]):
        high[...], low[...] = extended_add(high, low, scores[:, t])


@kernel_if_large(
    lambda scores, *_: _uncompiled_seconds(scores.shape[1], scores[0].size, len(scores)),
    _add_in_order_plainly,
)
def _add_in_order(scores: Floats, high: Floats, low: Floats) -> None:
    """Add `scores` (classes, terms, rows) to the running sums `high + low` (classes, rows) as R would."""
    for k in range(scores.shape[0]):
        for t in range(scores.shape[1]):
            for i in range(scores.shape[2]):
                high[k, i], low[k, i] = extended_add(high[k, i], low[k, i], scores[k, t, i])


def running_sums(tiles: Iterable[Floats], n_classes: int, n_rows: int) -> tuple[Floats, Floats]:
    """The sum over the terms of `tiles`, each (classes, terms, rows), in two parts (classes, rows)."""
    high, low = np.zeros((n_classes, n_rows)), np.zeros((n_classes, n_rows))
    for scores in tiles:
        _add_in_order(scores, high, low)
    return high, low


def row_spans(n_rows: int) -> list[slice]:
    """The rows that are scored together."""
    return [slice(start, min(start + _TILE_ROWS, n_rows)) for start in range(0, n_rows, _TILE_ROWS)]


def _slots(bins: Bins) -> tuple[list[float], Sequence[int]]:
    """The upper end and the bin of each slot. No search reads the ends of the top and the missing slot."""
    n_bins = len(bins)
    if bins.cuts is None:
        if not bins.levels:
            return [np.inf, np.nan], [n_bins - 1] * 2
        ends: list[float] = [*range(len(bins.levels)), -1]
        return ends, range(n_bins) if bins.groups is None else (
            bin_of(np.array(ends), bins) % n_bins
        ).tolist()
    if not (bins.special or bins.as_missing):
        return [*bins.cuts.tolist(), np.inf, np.nan], range(n_bins)
    codes = np.array(list(special_bins(bins)), dtype=np.float64)
    with np.errstate(over="ignore"):
        below = np.nextafter(codes, -np.inf)
    ends = [*np.unique(np.concatenate([bins.cuts, codes, below])).tolist(), np.inf, np.nan]
    return ends, (bin_of(np.array(ends), bins) % n_bins).tolist()


def _block(values: Values, names: Sequence[str], rows: slice) -> Floats:
    """Some features of some rows, in the shape (features, rows)."""
    if isinstance(values, SparseValues):
        return values.block(names, rows)
    return np.array([values[name][rows] for name in names], dtype=np.float64)


class StackedTerms:
    """Terms, ready to score rows. `names` has the feature of each axis, and `pairs` the terms with two."""

    def __init__(self, terms: Sequence[Term], n_classes: int) -> None:
        self.n_terms, self.n_classes = len(terms), n_classes
        self.pairs = [t for t, term in enumerate(terms) if len(term.features) == 2]
        self.names = [term.features[0] for term in terms] + [terms[t].features[1] for t in self.pairs]

        self._is_gaussian = np.array([term.mean is not None for term in terms], dtype=bool)
        gaussian = [term for term in terms if term.mean is not None]
        self._gaussian_number = np.cumsum(self._is_gaussian) - 1
        self._mean = np.array([term.mean for term in gaussian], dtype=np.float64)
        self._sd = np.array([term.sd for term in gaussian], dtype=np.float64)

        # Gaussian terms share the table's first cell, whose scores are then replaced.
        tables = [term for term in terms if term.mean is None]
        parts = [np.ones((1, n_classes)), *(term.probabilities.reshape(-1, n_classes) for term in tables)]
        sizes = [len(part) for part in parts]
        weights = np.repeat([1.0, *(term.weight for term in tables)], sizes)
        self._table = np.ascontiguousarray(weighted_logs(np.concatenate(parts), weights[:, None]).T)
        offsets = np.zeros(len(self.names), dtype=np.int64)
        offsets[np.flatnonzero(~self._is_gaussian)] = np.cumsum(sizes)[:-1]
        strides = np.ones(len(self.names), dtype=np.int64)
        strides[np.flatnonzero(self._is_gaussian)] = 0
        strides[self.pairs] = [len(terms[t].bins[1]) for t in self.pairs]

        axes = [term.bins[0] for term in terms] + [terms[t].bins[1] for t in self.pairs]
        edges: list[float] = []
        slot_bins: list[int] = []
        first = [0]
        for own_edges, own_bins in map(_slots, axes):
            edges += own_edges
            slot_bins += own_bins
            first.append(len(edges))
        self._first, self._edges = np.array(first, dtype=np.int64), np.array(edges, dtype=np.float64)
        self._least = np.array([0.0 if bins.cuts is None else -np.inf for bins in axes], dtype=np.float64)
        owners = np.repeat(np.arange(len(axes)), np.diff(self._first))
        self._cells = offsets[owners] + strides[owners] * np.array(slot_bins, dtype=np.int64)

    def _cells_of(self, values: Floats, starts: Ints, axes: Ints) -> Ints:
        out = np.empty(len(values), dtype=np.int64)
        _find_cells(values, starts, axes, self._first, self._edges, self._least, self._cells, out)
        return out

    def _cells_of_block(self, block: Floats, first_axis: int) -> Ints:
        steps = np.arange(len(block) + 1, dtype=np.int64)
        return self._cells_of(block.ravel(), steps * block.shape[1], steps[:-1] + first_axis).reshape(
            block.shape
        )

    def tile(self, values: Values, terms: slice, rows: slice) -> Floats:
        """What consecutive `terms` add for consecutive `rows`, of shape (classes, terms, rows)."""
        block = _block(values, self.names[terms], rows)
        cells = self._cells_of_block(block, terms.start)
        begin, end = bisect_left(self.pairs, terms.start), bisect_left(self.pairs, terms.stop)
        if begin < end:
            across = _block(values, self.names[self.n_terms + begin : self.n_terms + end], rows)
            pairs = np.subtract(self.pairs[begin:end], terms.start)
            cells[pairs] += self._cells_of_block(across, self.n_terms + begin)
        scores = self._table.take(cells, axis=1, mode="clip")  # the cells are in range, and a check is slow
        if len(self._mean) and (is_gaussian := self._is_gaussian[terms]).any():
            own = self._gaussian_number[terms][is_gaussian]
            normal = normal_scores(block[is_gaussian], self._mean[own, :, None], self._sd[own, :, None])
            scores[:, is_gaussian] = normal.transpose(1, 0, 2)
        return scores

    def term_spans(self, rows: slice) -> Iterator[slice]:
        """The terms that are scored together for these rows."""
        step = max(1, TILE_SCORES // ((rows.stop - rows.start) * self.n_classes))
        return (slice(start, min(start + step, self.n_terms)) for start in range(0, self.n_terms, step))

    def tiles(self, values: Values, n_rows: int) -> Iterator[tuple[slice, slice, Floats]]:
        """The terms, rows and scores of tiles that cover all terms and rows."""
        for rows in row_spans(n_rows):
            for terms in self.term_spans(rows):
                yield terms, rows, self.tile(values, terms, rows)

    def sums(self, values: Values, n_rows: int) -> Floats:
        """What the terms add to each class, of shape (rows, classes), summed in their order as R would."""
        sums = np.empty((n_rows, self.n_classes))
        for rows in row_spans(n_rows):
            tiles = (self.tile(values, terms, rows) for terms in self.term_spans(rows))
            high, low = running_sums(tiles, self.n_classes, rows.stop - rows.start)
            sums[rows] = (high + low).T
        return sums

    def scores_of_runs(self, values: Floats, starts: Ints, terms: Ints) -> Floats:
        """What terms of one feature add, of shape (classes, values).

        The `values` from `starts[s]` to `starts[s + 1]` belong to `terms[s]`.
        """
        scores = self._table.take(self._cells_of(values, starts, terms), axis=1)
        if len(self._mean):
            owners = np.repeat(terms, np.diff(starts))
            gaussian = np.flatnonzero(self._is_gaussian[owners])
            own = self._gaussian_number[owners[gaussian]]
            mean, sd = self._mean.take(own, axis=0), self._sd.take(own, axis=0)
            scores[:, gaussian] = normal_scores(values[gaussian], mean, sd).T
        return scores
