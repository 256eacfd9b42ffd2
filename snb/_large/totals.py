"""Every row's bins, and sums over the rows by bin: all that the fit to a whole table needs of it.

Sums are kept in fixed point. Adding integers is exact, so they do not depend on how the rows are divided or
in which order the parts are added, and neither does the model.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.doubts import gathering
from snb._data.labels import Classes
from snb._data.pieces import Loader
from snb._data.schema import Schema
from snb._large import constants
from snb._large.keys import Keys, shuffled, value_keys
from snb._large.survey import Rows, load_rows
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import kernel
from snb._runtime.partitions import Partitions
from snb._weighted.parts import Part

_FIXED_POINT_BITS = 52  # for the total weight, which leaves room for a mean loss of 2**11 nats

Small = NDArray[np.unsignedinteger]


class Coded(NamedTuple):
    """Rows as their class, fold, weight (None for 1) and cell in each term, in one byte if that will do."""

    y: NDArray[np.uint16]
    fold: NDArray[np.uint16]
    weights: Floats | None
    cells: list[Small]


def folds_of(rows: Rows, seed: int) -> NDArray[np.uint16]:
    """A random fold for each row, or for each group."""
    keys = rows.positions if rows.groups is None else value_keys(rows.groups)
    return (shuffled(keys, seed) % np.uint64(constants.N_FOLDS)).astype(np.uint16)


@dataclass(frozen=True)
class Coder:
    """Turns a part of the table into the cells of `terms`, without the held-out rows and groups."""

    schema: Schema
    classes: Classes
    terms: Sequence[Part]
    starts: list[int]
    seed: int
    held_out_rows: Ints
    held_out_groups: Keys

    def __call__(self, load: Loader, i: int) -> Coded:
        features = sorted({j for term in self.terms for j in term.features})
        rows = load_rows(load, self.starts[i]).weighing()
        trains = ~np.isin(rows.positions, self.held_out_rows)
        if len(self.held_out_groups):
            trains &= ~np.isin(value_keys(rows.groups), self.held_out_groups)
        try:
            with gathering():  # the sample has given any warnings
                read = self.schema.read(rows.X, features, "the sample") if len(trains) else []
        except ValueError as error:
            raise ValueError(f"{error}, counting from row {self.starts[i]:,}") from None
        columns, kept = dict(zip(features, read, strict=False)), slice(None) if trains.all() else trains
        cells = [
            (term.cells(columns.__getitem__, len(trains)) if len(trains) else np.empty(0))[kept].astype(
                np.min_scalar_type(len(term.flat) - 1)
            )
            for term in self.terms
        ]
        y = self.classes.encode(rows.y, len(trains), "y").astype(np.uint16)
        weights = None if rows.weights is None else rows.weights[kept]
        return Coded(y[kept], folds_of(rows, self.seed)[kept], weights, cells)


@kernel
def _add_scores(cells: Small, table: Floats, scores: Floats) -> None:
    """scores[k, i] += table[k, cells[i]]."""
    for k in range(len(scores)):
        for i in range(len(cells)):
            scores[k, i] += table[k, cells[i]]


@kernel
def _add_to_cells(cells: Small, strata: NDArray[np.uint16], values: Ints, sums: Ints) -> None:
    """sums[m, strata[i], cells[i]] += values[m, i]."""
    for m in range(len(values)):
        for i in range(len(cells)):
            sums[m, strata[i], cells[i]] += values[m, i]


def _fixed_point(values: Floats, rows: Coded, unit: float) -> Ints:
    """`values` (..., rows) times each row's weight, in whole `unit`s."""
    return np.rint(values * (1 / unit if rows.weights is None else rows.weights / unit)).astype(np.int64)


def _by_cell(
    rows: Coded, sizes: Mapping[int, int], strata: NDArray[np.uint16], n_strata: int, values: Ints
) -> list[Ints]:
    sums = [np.zeros((len(values), n_strata, size), dtype=np.int64) for size in sizes.values()]
    for t, own in zip(sizes, sums, strict=True):
        _add_to_cells(rows.cells[t], strata, values, own)
    return sums


def _count_part(sizes: Mapping[int, int], n_classes: int, unit: float, rows: Coded, i: int) -> list[Ints]:
    weights = np.maximum(_fixed_point(np.ones((1, len(rows.y))), rows, unit), 1)  # no row rounds to none
    return _by_cell(
        rows, sizes, rows.fold * np.uint16(n_classes) + rows.y, constants.N_FOLDS * n_classes, weights
    )


def _residuals_of_part(
    tables: Mapping[int, Floats], sizes: Mapping[int, int], in_detail: bool, unit: float, rows: Coded, i: int
) -> list[Ints]:
    """The sums of each term in `sizes`, and then the loss, under the model of these `tables`."""
    n_free, n_rows = len(next(iter(tables.values()))), len(rows.y)
    scores = np.zeros((max(n_free, 2), n_rows))
    for t, table in tables.items():
        _add_scores(rows.cells[t], table, scores[-n_free:])
    scores -= scores.max(axis=0)
    odds = np.exp(scores)
    totals = odds.sum(axis=0)
    is_own = rows.y == np.arange(len(scores), dtype=np.uint16)[:, None]
    losses = np.log(totals) - (scores * is_own).sum(axis=0)

    p = odds[-n_free:] / totals
    residuals = is_own[-n_free:] - p
    values = _fixed_point(np.vstack([residuals, p * (1 - p)]) if in_detail else residuals, rows, unit)
    sums = _by_cell(rows, sizes, rows.fold, constants.N_FOLDS, values)
    loss = _fixed_point(losses, rows, unit).sum(keepdims=True)
    return [*(each if in_detail else each.sum(axis=1) for each in sums), loss]


def _added(results: list[list[Ints]]) -> list[Ints]:
    return [sum(each[1:], each[0]) for each in zip(*results, strict=True)]


class Totals:
    """Sums over all training rows, by the cells of terms that are known by their numbers.

    A table of scores has the shape (free classes, cells). With two classes only the second is free, and its
    score is the log odds; with more, all are. The sums count a row of `mean_weight` as 1.
    """

    def __init__(self, parts: Partitions, terms: Sequence[Part], n_rows: int, mean_weight: float) -> None:
        self._parts, self._terms, self._mean_weight = parts, terms, mean_weight
        self._unit = 2.0 ** (math.ceil(math.log2(n_rows * mean_weight)) - _FIXED_POINT_BITS)

    def _sums(self, task: Any, description: str) -> list[Floats]:
        return [
            each * self._unit / self._mean_weight for each in self._parts.combined(task, _added, description)
        ]

    def _sizes(self, terms: Sequence[int]) -> dict[int, int]:
        return {t: len(self._terms[t].flat) for t in terms}

    def counts(self, terms: Sequence[int]) -> dict[int, Floats]:
        """Each term's weight of rows in every fold, of shape (folds, cells, classes)."""
        task = partial(_count_part, self._sizes(terms), self._terms[0].flat.shape[1], self._unit)
        sums = self._sums(task, "counts")
        shaped = (each.reshape(constants.N_FOLDS, -1, each.shape[-1]).swapaxes(1, 2) for each in sums)
        return dict(zip(terms, shaped, strict=True))

    def residuals(self, tables: Mapping[int, Floats], terms: Sequence[int]) -> tuple[float, list[Floats]]:
        """The log loss of the `tables`, and each term's sums of [k = y] - p[k] as (free classes, cells)."""
        task = partial(_residuals_of_part, tables, self._sizes(terms), False, self._unit)
        *sums, loss = self._sums(task, "tables")
        return float(loss[0]), sums

    def derivatives(
        self, tables: Mapping[int, Floats], terms: Sequence[int]
    ) -> tuple[float, dict[int, Floats]]:
        """The log loss, and each term's residuals and curvatures p[k] (1 - p[k]) in every fold.

        These have the shape (2, folds, free classes, cells).
        """
        task = partial(_residuals_of_part, tables, self._sizes(terms), True, self._unit)
        *sums, loss = self._sums(task, "residuals")
        shaped = (each.reshape(2, -1, *each.shape[1:]).swapaxes(1, 2) for each in sums)
        return float(loss[0]), dict(zip(terms, shaped, strict=True))
