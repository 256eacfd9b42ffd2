"""Counting and cutting sparse columns. A class's zeros in a column are its rows that are not stored there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._binning.discretize import Binned
from snb._binning.weighted_mdlp import WeightedMdlp
from snb._data.levels import MISSING
from snb._data.sparse import BLOCK_VALUES, SparseTable, column_spans
from snb._model.counting import first_bins, tables_of
from snb._model.terms import Term
from snb._runtime.arrays import Codes, Floats, Ints


class Block(NamedTuple):
    """Consecutive `columns`, whose stored values are the `entries` of the matrix."""

    columns: slice
    entries: slice
    owners: Ints  # each entry's column, counted from the block's first
    y: Codes  # each entry's class
    weights: Floats  # each entry's weight
    zeros: Floats  # (columns, classes): the weight of the rows that are not stored


def blocks(table: SparseTable, y: Codes, n_classes: int, weights: Floats | None) -> Iterator[Block]:
    """The whole table in blocks.

    The weight of zeros is a difference of sums, which rounding could swamp. So each weight is split into a
    multiple of a unit for which all sums are exact, and a small rest.
    """
    matrix, each = table.matrix, np.ones(table.n_rows) if weights is None else weights
    unit = max(math.ldexp(1.0, math.frexp(each.sum())[1] - 52), math.ulp(0.0))
    coarse = np.rint(each / unit) * unit
    parts = (
        [] if weights is None else [(own, np.bincount(y, own, n_classes)) for own in (coarse, each - coarse)]
    )
    class_rows, lightest = np.bincount(y, minlength=n_classes), each.min()
    for columns in column_spans(matrix.indptr + n_classes * np.arange(table.n_features + 1), BLOCK_VALUES):
        starts = matrix.indptr[columns.start : columns.stop + 1]
        entries, shape = slice(starts[0], starts[-1]), (len(starts) - 1, n_classes)
        rows, owners = (
            matrix.indices[entries].astype(np.intp),
            np.repeat(np.arange(shape[0]), np.diff(starts)),
        )
        groups, size = owners * n_classes + y[rows], math.prod(shape)
        zeros = (class_rows - np.bincount(groups, minlength=size).reshape(shape)).astype(np.float64)
        if parts:
            left = sum(total - np.bincount(groups, own[rows], size).reshape(shape) for own, total in parts)
            zeros = np.where(zeros > 0, np.maximum(left, lightest), 0.0)
        yield Block(columns, entries, owners, y[rows], each[rows], zeros)


def add_block(
    counts: Floats, first: Ints, block: Block, codes: NDArray[Any], zero_codes: NDArray[Any]
) -> None:
    """Add a block, given the codes of its entries and of its columns' zeros, to stacked `CountTables`."""
    own = first[block.columns]
    np.add.at(counts.reshape(-1), (own[block.owners] + codes) * counts.shape[1] + block.y, block.weights)
    counts[own + zero_codes] += block.zeros


def codes_before_cutting(table: SparseTable, block: Block) -> tuple[Codes, Codes]:
    """The codes of a block's entries and of its columns' zeros, with every number in bin 0."""
    is_numeric = table.is_numeric[block.columns]
    codes = np.where(np.isnan(table.matrix.data[block.entries]), MISSING, 0)
    if not is_numeric.all():
        codes = np.where(is_numeric[block.owners], codes, table.stored_codes[block.entries])
    return codes, np.where(is_numeric, 0, table.zero_codes[block.columns])


def _cuts_of_block(table: SparseTable, block: Block) -> Iterator[Floats | None]:
    """MDLP's cuts of each column, in which the zeros of a class are one row of their whole weight."""
    n_columns, n_classes = block.zeros.shape
    ends = table.matrix.indptr[block.columns.start + 1 : block.columns.stop + 1] - block.entries.start
    places = np.repeat(ends, n_classes)
    values = np.insert(table.matrix.data[block.entries], places, 0.0)[None, :]
    y = np.insert(block.y, places, np.tile(np.arange(n_classes), n_columns))
    weights = np.insert(block.weights, places, block.zeros.ravel())
    stops = (ends + n_classes * np.arange(1, n_columns + 1)).tolist()
    for start, stop, is_numeric in zip([0, *stops], stops, table.is_numeric[block.columns], strict=False):
        own = slice(start, stop)
        yield (
            WeightedMdlp(y[own], n_classes, weights[own]).cut_points(values[:, own])[0]
            if is_numeric
            else None
        )


def sparse_binned_terms(
    table: SparseTable, y: Codes, n_classes: int, laplace: float, weights: Floats | None = None
) -> list[Term]:
    """The `binned_terms` of the dense table."""
    matrix, cuts = table.matrix, []
    for block in blocks(table, y, n_classes, weights):
        cuts += list(_cuts_of_block(table, block))
    sizes = np.array(
        [
            len(levels or ()) if own is None else len(own) + 1
            for own, levels in zip(cuts, table.schema.levels, strict=True)
        ]
    )
    first, counts = first_bins(sizes), np.zeros((int(np.sum(sizes + 1)), n_classes))
    for block in blocks(table, y, n_classes, weights):
        (codes, zero_codes), values = codes_before_cutting(table, block), matrix.data[block.entries]
        starts = matrix.indptr[block.columns.start : block.columns.stop + 1] - block.entries.start
        for i, own in enumerate(cuts[block.columns]):
            if own is not None and len(own):
                entries = slice(starts[i], starts[i + 1])
                codes[entries] = np.where(
                    codes[entries] == MISSING, MISSING, own.searchsorted(values[entries])
                )
                zero_codes[i] = own.searchsorted(0.0)
        add_block(counts, first, block, codes, zero_codes)
    tables = tables_of(counts, sizes, np.bincount(y, weights, n_classes), laplace)
    return tables.terms(
        table.schema, Binned(np.empty((0, 0), np.int32), sizes, cuts), range(table.n_features)
    )
