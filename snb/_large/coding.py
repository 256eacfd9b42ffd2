"""The third pass over a table: each row as its cell in every term, which is all that later passes need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.copies import HASH_FACTOR
from snb._data.doubts import gathering
from snb._data.labels import Classes
from snb._data.pieces import Loader
from snb._data.schema import Schema
from snb._large import constants
from snb._large.keys import Keys, shuffled, value_keys
from snb._large.sample import Drawn
from snb._large.survey import Rows, load_rows, naming_positions
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.compiling import expecting_much_work
from snb._weighted.parts import Columns, Part

Small = NDArray[np.unsignedinteger]


class Coded(NamedTuple):
    """Rows as their class, fold, weight (None for 1) and cell in each term, in one byte if that will do."""

    y: NDArray[np.uint16]
    fold: NDArray[np.uint16]
    weights: Floats | None
    cells: list[Small]


def _cells(terms: Sequence[Part], columns: Columns, n_rows: int) -> list[Small]:
    return [term.cells(columns, n_rows).astype(np.min_scalar_type(len(term.flat))) for term in terms]


def _pattern_keys(cells: list[Small]) -> Keys:
    """A key that rows share if they are in the same cell of every term."""
    keys = np.zeros(len(cells[0]), dtype=np.uint64)
    for own in cells:
        keys *= HASH_FACTOR
        keys += own
    return keys


def tells_rows_apart(terms: Sequence[Part], sample: Drawn, copies: Codes | None) -> bool:
    """Whether most of the sample's rows, a row and its `copies` being one, have a pattern of their own."""
    n_rows = sample.table.n_rows
    n_patterns = len(np.unique(_pattern_keys(_cells(terms, sample.table.column, n_rows))))
    return n_patterns > (n_rows if copies is None else copies.max() + 1) / 2


@dataclass(frozen=True)
class Coder:
    """Turns a part of the table into the cells of `terms`, without the held-out rows and groups.

    A group stays in one fold. With `by_pattern` so do rows with the same cells. That keeps a row from being
    judged by its copies, which a sample may be too thin to show.
    """

    schema: Schema
    classes: Classes
    terms: Sequence[Part]
    starts: list[int]
    seed: int
    by_pattern: bool
    held_out_rows: Ints
    held_out_groups: Keys

    def _coded(self, rows: Rows, y: Codes, columns: Columns) -> Coded:
        cells = _cells(self.terms, columns, len(y))
        if rows.groups is not None:
            keys = value_keys(rows.groups)
        else:
            keys = _pattern_keys(cells) if self.by_pattern else rows.positions.astype(np.uint64)
        fold = shuffled(keys, self.seed) % np.uint64(constants.N_FOLDS)
        return Coded(y.astype(np.uint16), fold.astype(np.uint16), rows.weights, cells)

    def of_drawn(self, drawn: Drawn) -> Coded:
        return self._coded(drawn.rows, drawn.y, drawn.table.column)

    def __call__(self, load: Loader, i: int) -> Coded:
        rows = load_rows(load, self.starts[i]).weighing()
        if not len(rows.positions):
            nothing = np.empty(0, dtype=np.uint16)
            return Coded(nothing, nothing, None, [nothing] * len(self.terms))
        features = sorted({j for term in self.terms for j in term.features})
        with gathering(), naming_positions(rows):  # the sample has given any warnings
            columns = dict(zip(features, self.schema.read(rows.X, features, "the sample"), strict=True))
        with expecting_much_work(True):
            coded = self._coded(rows, self.classes.encode(rows.y, len(rows.y), "y"), columns.__getitem__)

        is_held = np.isin(rows.positions, self.held_out_rows)
        if len(self.held_out_groups):
            is_held |= np.isin(value_keys(rows.groups), self.held_out_groups)
        if not is_held.any():
            return coded
        kept = np.flatnonzero(~is_held)
        weights = None if coded.weights is None else coded.weights[kept]
        return Coded(coded.y[kept], coded.fold[kept], weights, [own[kept] for own in coded.cells])
