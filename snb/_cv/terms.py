"""Every feature's out-of-fold term, held as a table look-up a row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from snb._bayes.model import TableTerm
from snb._cv.bins import MOST_BINS
from snb._cv.screening import discoveries, signal
from snb._cv.tables import Folds, cross_fit
from snb._jit import kernel
from snb._limits import require_memory
from snb._tables.table import Table
from snb._threads import spans, thread_map

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Cells = NDArray[np.uint32]
Ints = NDArray[np.int64]

_WORK_A_TASK = 2**22


@kernel
def _add_terms(
    logs: Singles, cells: Cells, features: Ints, weights: Singles, start: int, out: Singles
) -> None:
    for block in range(0, len(out), 256):  # rows that stay in cache while every feature passes over them
        part = out[block : block + 256]
        for a in range(len(features)):
            own, weight = cells[features[a], start + block :], weights[a]
            for i in range(len(part)):
                cell = own[i]
                for k in range(part.shape[1]):
                    part[i, k] += weight * logs[cell, k]


@kernel
def _dot(
    logs: Singles, cells: Cells, features: Ints, rows: Cells, ks: Cells, by: Floats, out: Floats
) -> None:
    for a in range(len(features)):
        own, total = cells[features[a]], 0.0
        for m in range(len(rows)):
            total += by[m] * logs[own[rows[m]], ks[m]]
        out[a] = total


@kernel
def _contrast(
    logs: Singles, cells: Cells, features: Ints, pairs: Cells, scale: Singles, out: Singles
) -> None:
    for a in range(len(features)):
        own = cells[features[a]]
        for m in range(len(pairs)):
            cell = own[pairs[m, 0]]
            out[a, m] = scale[m] * (logs[cell, pairs[m, 1]] - logs[cell, pairs[m, 2]])


@dataclass(frozen=True)
class Terms:
    """Feature j's term for row i and class k is `logs[cells[j, i], k]`, from tables that never saw row i.

    A row's terms sum to 0 over the classes, and `energy[j]` is the mean over rows of their sum of squares.
    Only the `useful` features beat chance.
    `refitted[j]` is the feature's term from all rows. Tasks split work so that no sum spans two of them.
    """

    logs: Singles
    cells: Cells
    energy: Floats
    useful: Ints
    refitted: list[TableTerm]
    y: NDArray[np.int32]
    log_prior: Floats
    threads: int

    @property
    def n_classes(self) -> int:
        return self.logs.shape[1]

    def scores(self, features: Ints, weights: Floats, base: Floats) -> Singles:
        """`base` plus the weighted terms, of shape (rows, classes)."""
        out, singles = np.tile(base.astype(np.float32), (len(self.y), 1)), weights.astype(np.float32)
        thread_map(
            lambda span: _add_terms(self.logs, self.cells, features, singles, span[0], out[slice(*span)]),
            spans(len(out), _WORK_A_TASK // (self.n_classes * max(1, len(features)))),
            self.threads,
        )
        return out

    def dot(self, features: Ints, rows: Cells, classes: Cells, factors: Floats) -> Floats:
        """For each feature, the sum of its terms at (`rows`, `classes`) times `factors`."""
        out = np.empty(len(features))

        def task(span: tuple[int, int]) -> None:
            _dot(self.logs, self.cells, features[slice(*span)], rows, classes, factors, out[slice(*span)])

        thread_map(task, spans(len(features), _WORK_A_TASK // max(1, len(rows))), self.threads)
        return out

    def contrasts(self, features: Ints, pairs: Cells, scale: Singles, out: Singles) -> None:
        """`out[a, m]`: feature a's term for one class less another's, at `pairs[m]`: row, class, class."""
        _contrast(self.logs, self.cells, features, pairs, scale, out)


def require_room(table: Table, n_classes: int, n_folds: int) -> None:
    """Terms take 4 bytes a row and feature, and 8 a bin, class and fold; scores 64 a row and class."""
    n_rows, n_features = table.n_rows, table.n_features
    heights = [
        1 + (min(n_rows, MOST_BINS) if levels is None else len(levels)) for levels in table.schema.levels
    ]
    tables = (8.0 * sum(heights) + 48.0 * max(heights)) * n_classes * (n_folds + 1)
    require_memory(
        4.0 * n_rows * n_features + tables + 64.0 * n_rows * n_classes + 400.0 * n_classes**2,
        f"a {n_folds}-fold search of {n_rows:,} rows, {n_features:,} features and {n_classes:,} classes",
    )


def out_of_fold(table: Table, rows: NDArray[np.intp], folds: Folds, threads: int) -> Terms:
    """The terms of all features on `rows` of the table, whose classes and folds `folds` has."""
    cells = np.empty((table.n_features, len(rows)), dtype=np.uint32)
    energy, signals = np.empty((2, table.n_features))
    prior = np.bincount(folds.y, minlength=folds.n_classes) / len(rows)

    def task(span: tuple[int, int]) -> list[tuple[TableTerm, Singles]]:
        found = []
        for j in range(*span):
            levels = table.schema.levels[j]
            n_levels = None if levels is None else len(levels)
            term, logs, cells[j] = cross_fit(j, table.column(j)[rows], n_levels, folds)
            energy[j] = np.square(logs).sum(axis=1).take(cells[j]).mean()
            signals[j] = signal(logs, cells[j], folds.y, prior)
            found.append((term, logs))
        return found

    parts = thread_map(task, spans(table.n_features, min(64, 2**18 // len(rows))), threads)
    refitted, logs = zip(*(pair for part in parts for pair in part), strict=True)
    cells[1:] += np.cumsum([len(own) for own in logs[:-1]], dtype=np.uint32)[:, None]
    return Terms(
        np.concatenate(logs),
        cells,
        energy,
        discoveries(signals),
        list(refitted),
        folds.y,
        np.log(prior),
        threads,
    )
