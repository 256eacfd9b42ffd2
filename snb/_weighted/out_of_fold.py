"""Every feature's out-of-fold term, held as a table look-up a row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._binning.fine import MOST_BINS
from snb._data.table import Table
from snb._model.model import TableTerm
from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import kernel
from snb._runtime.limits import require_memory
from snb._runtime.threads import spans, thread_map
from snb._weighted.screening import discoveries, signal
from snb._weighted.tables import Folds, cross_fit

_WORK_A_TASK = 2**22


# The two hot kernels take features four at a time, which shares the cost of the short inner loop.


def _in_fours(values: NDArray[Any]) -> NDArray[Any]:
    """`values` as rows of four, filled up with zeros."""
    out = np.zeros(-(-len(values) // 4) * 4, dtype=values.dtype)
    out[: len(values)] = values
    return out.reshape(-1, 4)


@kernel
def _add_terms(
    logs: Singles, cells: Unsigned, fours: Ints, weights: Singles, start: int, out: Singles
) -> None:
    """out[i, k] += weight * logs[cells[feature, start + i], k], for each feature."""
    for block in range(0, len(out), 512):  # rows that stay in cache while every feature passes over them
        part = out[block : block + 512]
        for f in range(len(fours)):
            ja, jb, jc, jd = fours[f, 0], fours[f, 1], fours[f, 2], fours[f, 3]
            wa, wb, wc, wd = weights[f, 0], weights[f, 1], weights[f, 2], weights[f, 3]
            for i in range(len(part)):
                row = np.uint64(start + block + i)
                a, b, c, d = cells[ja, row], cells[jb, row], cells[jc, row], cells[jd, row]
                for k in range(part.shape[1]):
                    part[i, k] += (wa * logs[a, k] + wb * logs[b, k]) + (wc * logs[c, k] + wd * logs[d, k])


@kernel
def _dot(
    logs: Singles, cells: Unsigned, fours: Ints, rows: Unsigned, ks: Unsigned, by: Floats, out: Floats
) -> None:
    """out[feature] = sum over m of by[m] * logs[cells[feature, rows[m]], ks[m]]."""
    for f in range(len(fours)):
        ja, jb, jc, jd = fours[f, 0], fours[f, 1], fours[f, 2], fours[f, 3]
        a, b, c, d = 0.0, 0.0, 0.0, 0.0
        for m in range(len(rows)):
            row, k = rows[m], ks[m]
            a += by[m] * logs[cells[ja, row], k]
            b += by[m] * logs[cells[jb, row], k]
            c += by[m] * logs[cells[jc, row], k]
            d += by[m] * logs[cells[jd, row], k]
        out[f, 0], out[f, 1], out[f, 2], out[f, 3] = a, b, c, d


@kernel
def _contrast(
    logs: Singles, cells: Unsigned, features: Ints, pairs: Unsigned, scale: Singles, out: Singles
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
    cells: Unsigned
    energy: Floats
    useful: Ints
    refitted: list[TableTerm]
    y: Codes
    log_prior: Floats
    threads: int

    @property
    def n_classes(self) -> int:
        return self.logs.shape[1]

    def scores(self, features: Ints, weights: Floats, base: Floats) -> Singles:
        """`base` plus the weighted terms, of shape (rows, classes)."""
        out = np.tile(base.astype(np.float32), (len(self.y), 1))
        fours, singles = _in_fours(features), _in_fours(weights.astype(np.float32))
        thread_map(
            lambda span: _add_terms(self.logs, self.cells, fours, singles, span[0], out[slice(*span)]),
            spans(len(out), _WORK_A_TASK // (self.n_classes * max(1, len(features)))),
            self.threads,
        )
        return out

    def dot(self, features: Ints, rows: Unsigned, classes: Unsigned, factors: Floats) -> Floats:
        """For each feature, the sum of its terms at (`rows`, `classes`) times `factors`."""
        fours = _in_fours(features)
        out = np.empty(fours.shape)

        def task(span: tuple[int, int]) -> None:
            _dot(self.logs, self.cells, fours[slice(*span)], rows, classes, factors, out[slice(*span)])

        thread_map(task, spans(len(fours), _WORK_A_TASK // max(1, 4 * len(rows))), self.threads)
        return out.ravel()[: len(features)]

    def contrasts(self, features: Ints, pairs: Unsigned, scale: Singles, out: Singles) -> None:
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
        4.0 * n_rows * (n_features + 4 * n_folds) + tables + 64.0 * n_rows * n_classes + 400.0 * n_classes**2,
        f"a {n_folds}-fold search of {n_rows:,} rows, {n_features:,} features and {n_classes:,} classes",
    )


def out_of_fold(table: Table, rows: NDArray[np.intp], folds: Folds, threads: int) -> Terms:
    """The terms of all features on `rows` of the table, whose classes and folds `folds` has."""
    cells = np.empty((table.n_features, len(rows)), dtype=np.uint32)
    energy, signals = np.empty((2, table.n_features))
    prior = folds.prior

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
