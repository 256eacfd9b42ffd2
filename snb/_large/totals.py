"""Sums over all rows by cell: counts, residuals and curvatures.

Sums are kept in fixed point. Adding integers is exact, so they do not depend on how the rows are divided or
in which order the parts are added, and neither does the model.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._large import constants
from snb._large.coding import Coded, Small
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import kernel
from snb._runtime.partitions import Partitions
from snb._weighted.parts import Part

_FIXED_POINT_BITS = 52  # for the total weight, which leaves room for a mean loss of 2**11 nats


@kernel
def _add_scores(cells: Small, table: Floats, scores: Floats) -> None:
    """scores[k, i] += table[k, cells[i]]."""
    for k in range(len(scores)):
        for i in range(len(cells)):
            scores[k, i] += table[k, cells[i]]


@kernel
def _differentiate(scores: Floats, y: NDArray[np.uint16], weights: Floats, out: Ints) -> int:
    """Fill `out` (2, free classes, rows) with [k = y] - p[k] and p[k] (1 - p[k]), and return the log loss.

    Each is taken times the row's weight, and rounded. `scores` (free classes, rows) is overwritten. A single
    free class is class 1, beside a class 0 whose score is 0.
    """
    n_free, loss = len(scores), 0
    first = 1 if n_free == 1 else 0
    for i in range(len(y)):
        highest = 0.0 if first else scores[0, i]
        for k in range(n_free):
            highest = max(highest, scores[k, i])
        own = 0.0 if y[i] < first else scores[y[i] - first, i]
        total = math.exp(-highest) if first else 0.0
        for k in range(n_free):
            scores[k, i] = math.exp(scores[k, i] - highest)
            total += scores[k, i]
        loss += round(weights[i] * (highest - own + math.log(total)))
        for k in range(n_free):
            p = scores[k, i] / total
            out[0, k, i] = round(weights[i] * (1.0 - p if k + first == y[i] else -p))
            out[1, k, i] = round(weights[i] * p * (1.0 - p))
    return loss


@kernel
def _add_to_cells(cells: Small, strata: NDArray[np.uint16], values: Ints, sums: Ints) -> None:
    """sums[m, strata[i], cells[i]] += values[m, i]. A single stratum takes all rows, which is faster."""
    for m in range(len(values)):
        own, row = sums[m], values[m]
        if len(own) == 1:
            for i in range(len(cells)):
                own[0, cells[i]] += row[i]
        else:
            for i in range(len(cells)):
                own[strata[i], cells[i]] += row[i]


def _weights_in(unit: float, rows: Coded) -> Floats:
    return np.full(len(rows.y), 1 / unit) if rows.weights is None else rows.weights / unit


def _by_cell(
    rows: Coded, sizes: Mapping[int, int], strata: NDArray[np.uint16], n_strata: int, values: Ints
) -> list[Ints]:
    sums = [np.zeros((len(values), n_strata, size), dtype=np.int64) for size in sizes.values()]
    for t, own in zip(sizes, sums, strict=True):
        _add_to_cells(rows.cells[t], strata, values, own)
    return sums


def _count_part(sizes: Mapping[int, int], n_classes: int, unit: float, rows: Coded, i: int) -> list[Ints]:
    weights = np.ceil(_weights_in(unit, rows)).astype(np.int64)  # upwards, so that no row counts as none
    strata = rows.fold * np.uint16(n_classes) + rows.y
    return _by_cell(rows, sizes, strata, constants.N_FOLDS * n_classes, weights[None])


def _residuals_of_part(
    tables: Mapping[int, Floats], sizes: Mapping[int, int], in_detail: bool, unit: float, rows: Coded, i: int
) -> list[Ints]:
    """The sums of each term in `sizes`, and then the loss, under the model of these `tables`."""
    scores = np.zeros((len(tables[0]), len(rows.y)))
    for t, table in tables.items():
        _add_scores(rows.cells[t], table, scores)
    derivatives = np.empty((2, *scores.shape), dtype=np.int64)
    loss = _differentiate(scores, rows.y, _weights_in(unit, rows), derivatives)
    if in_detail:
        values, n_folds = derivatives.reshape(2 * len(scores), len(rows.y)), constants.N_FOLDS
    else:
        values, n_folds = derivatives[0], 1
    return [*_by_cell(rows, sizes, rows.fold, n_folds, values), np.array([loss])]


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
        return float(loss[0]), [each[:, 0] for each in sums]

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
