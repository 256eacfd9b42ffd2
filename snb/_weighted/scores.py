"""Every feature's out-of-fold scores, and the sums over them that fitting the weights needs.

Write s[j, i, k] for feature j's centred log P(bin | class k) at row i, from the table that was fitted without
that row's fold. It is held as s[j, i, k] = logs[cells[j, i], k], which takes 4 bytes a row and feature
however many classes there are. See written_out.py for a faster layout that takes more room.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._runtime.arrays import Codes, Floats, Ints, Singles, Unsigned
from snb._runtime.compiling import ELEMENT, kernel, kernel_if_large
from snb._runtime.threads import spans, thread_map
from snb._weighted.constants import (
    LOOKUPS_PER_TASK,
    ROWS_PER_BLOCK,
)
from snb._weighted.grids import Axis
from snb._weighted.softmax import Labels, Softmax, log_odds_of
from snb._weighted.tables import FeatureTable


def _in_fours(values: NDArray[Any]) -> NDArray[Any]:
    """`values` of shape (n,) as (ceil(n / 4), 4), padded with zeros, for the kernels that take four features.

    The padding stands for feature 0 with weight 0, so the kernels need no loop for a remainder.
    """
    out = np.zeros((len(values) + 3) // 4 * 4, dtype=values.dtype)
    out[: len(values)] = values
    return out.reshape(-1, 4)


@kernel
def _add_weighted_scores(
    logs: Singles, cells: Unsigned, features: Ints, weights: Singles, first_row: int, out: Singles
) -> None:
    """out[i, k] += sum over the features j of weight[j] * s[j, first_row + i, k].

    `features` and `weights` are (groups, 4), and `out` is (rows, classes). The loop over classes is short, so
    four features share the cost of starting it. Rows go in blocks whose sums stay in the cache.
    """
    for block in range(0, len(out), ROWS_PER_BLOCK):
        sums = out[block : block + ROWS_PER_BLOCK]
        for g in range(len(features)):
            ja, jb, jc, jd = features[g, 0], features[g, 1], features[g, 2], features[g, 3]
            wa, wb, wc, wd = weights[g, 0], weights[g, 1], weights[g, 2], weights[g, 3]
            for i in range(len(sums)):
                row = np.uint64(first_row + block + i)  # unsigned, to skip the test for a negative index
                a, b, c, d = cells[ja, row], cells[jb, row], cells[jc, row], cells[jd, row]
                for k in range(sums.shape[1]):
                    sums[i, k] += (wa * logs[a, k] + wb * logs[b, k]) + (wc * logs[c, k] + wd * logs[d, k])


@kernel
def _inner_products(
    logs: Singles,
    cells: Unsigned,
    features: Ints,
    rows: Unsigned,
    classes: Unsigned,
    values: Floats,
    out: Floats,
) -> None:
    """For each feature j, the sum over m of values[m] * s[j, rows[m], classes[m]].

    `features` and `out` are (groups, 4); `rows`, `classes` and `values` are (entries,). Four features share
    one reading of the entries, and their four sums do not wait for one another.
    """
    for g in range(len(features)):
        ja, jb, jc, jd = features[g, 0], features[g, 1], features[g, 2], features[g, 3]
        a, b, c, d = 0.0, 0.0, 0.0, 0.0
        for m in range(len(rows)):
            row, k = rows[m], classes[m]
            a += values[m] * logs[cells[ja, row], k]
            b += values[m] * logs[cells[jb, row], k]
            c += values[m] * logs[cells[jc, row], k]
            d += values[m] * logs[cells[jd, row], k]
        out[g, 0], out[g, 1], out[g, 2], out[g, 3] = a, b, c, d


def _class_contrasts_in_numpy(
    logs: Singles, cells: Unsigned, features: Ints, draws: Unsigned, scale: Singles, out: Singles
) -> None:
    drawn = cells[features[:, None], draws[:, 0]]
    out[:] = scale * (logs[drawn, draws[:, 1]] - logs[drawn, draws[:, 2]])


@kernel_if_large(lambda *arguments: 8 * arguments[-1].size * ELEMENT, _class_contrasts_in_numpy)
def _class_contrasts(
    logs: Singles, cells: Unsigned, features: Ints, draws: Unsigned, scale: Singles, out: Singles
) -> None:
    """out[a, m] = scale[m] * (s[j, i, k] - s[j, i, l]), where j = features[a] and (i, k, l) = draws[m].

    `draws` is (draws, 3), `scale` is (draws,) and `out` is (features, draws). Features are the outer loop, so
    one small table is read at a time and `out` is written in order.
    """
    for a in range(len(features)):
        j = np.uint64(features[a])
        for m in range(len(draws)):
            cell = cells[j, draws[m, 0]]
            out[a, m] = scale[m] * (logs[cell, draws[m, 1]] - logs[cell, draws[m, 2]])


@dataclass(frozen=True)
class OutOfFoldScores:
    """The scores s of all features on the training rows.

    Threads divide the work so that no sum spans two tasks, which keeps results independent of `threads`.

    Attributes
    ----------
    logs : shape (cells, classes)
        The centred log probabilities of every feature's and fold's table, stacked.
    cells : shape (features, rows)
        Where in `logs` each feature has each row's scores.
    mean_square : shape (features,)
        The mean over rows i of sum_k s[j, i, k]^2: the scale of feature j's scores.
    precision : shape (features,)
        Of the normal prior on each feature's weight.
    z_statistics : shape (features,)
        Each feature's evidence by itself, which screening tests.
    candidates : shape (candidates,)
        The features that passed screening.
    tables
        Each feature's table from all training rows.
    y, row_weights : shape (rows,)
        Each row's class, and its weight in the loss. `size` is the sum of those weights.
    kept : shape (kept,)
        The features that every submodel has. They are among the candidates.
    log_prior : shape (classes,)
        The log of each class's share of the training rows.
    axes
        By feature, the fine bins on which its tables were counted, for the corrections to share.
    """

    logs: Singles
    cells: Unsigned
    mean_square: Floats
    precision: Floats
    z_statistics: Floats
    candidates: Ints
    tables: Sequence[FeatureTable] | Mapping[int, FeatureTable]
    y: Codes
    row_weights: Floats
    size: float
    kept: Ints
    log_prior: Floats
    threads: int
    axes: Mapping[int, Axis] = field(default_factory=dict, kw_only=True)
    is_wide = False

    @property
    def n_features(self) -> int:
        return len(self.cells)

    @property
    def n_rows(self) -> int:
        return len(self.y)

    @property
    def n_classes(self) -> int:
        return self.logs.shape[1]

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.y, self.row_weights, self.n_classes)

    def log_odds(self, features: Ints, weights: Floats, intercepts: Floats) -> Singles:
        """`weighted_sum` less its first class, of shape (classes, rows)."""
        return log_odds_of(self.weighted_sum(features, weights, intercepts))

    def residual_products(self, features: Ints, fit: Softmax) -> Floats:
        """Each feature's inner product with the weighted residuals of `fit`."""
        return self.inner_products(features, *fit.sparse_residuals)

    def weighted_sum(self, features: Ints, weights: Floats, intercepts: Floats) -> Singles:
        """intercepts[k] + sum_a weights[a] * s[features[a], i, k], of shape (rows, classes)."""
        out = np.tile(intercepts.astype(np.float32), (self.n_rows, 1))
        groups, group_weights = _in_fours(features), _in_fours(weights.astype(np.float32))

        def task(span: tuple[int, int]) -> None:
            start, stop = span
            _add_weighted_scores(self.logs, self.cells, groups, group_weights, start, out[start:stop])

        rows_per_task = LOOKUPS_PER_TASK // (self.n_classes * max(1, len(features)))
        thread_map(task, spans(self.n_rows, rows_per_task), self.threads)
        return out

    def inner_products(self, features: Ints, rows: Unsigned, classes: Unsigned, values: Floats) -> Floats:
        """Each feature's inner product with the sparse matrix that has `values` at (`rows`, `classes`)."""
        groups = _in_fours(features)
        out = np.empty(groups.shape)

        def task(span: tuple[int, int]) -> None:
            part = slice(*span)
            _inner_products(self.logs, self.cells, groups[part], rows, classes, values, out[part])

        groups_per_task = LOOKUPS_PER_TASK // max(1, 4 * len(rows))
        thread_map(task, spans(len(groups), groups_per_task), self.threads)
        return out.ravel()[: len(features)]

    def class_contrasts(self, features: Ints, draws: Unsigned, scale: Singles, out: Singles) -> None:
        """Fill `out`, of shape (features, draws), with scaled differences between two classes' scores."""
        _class_contrasts(self.logs, self.cells, features, draws, scale, out)

    def contrast_products(self, features: Ints, draws: Unsigned, scale: Singles) -> Floats:
        """hessian_sample.py's D D', for the intercepts and then `features`."""
        contrasts = np.zeros((self.n_classes + len(features), len(draws)), dtype=np.float32)
        each_draw = np.arange(len(draws))
        contrasts[draws[:, 1], each_draw] = scale
        contrasts[draws[:, 2], each_draw] = -scale
        self.class_contrasts(features, draws, scale, out=contrasts[self.n_classes :])
        return (contrasts @ contrasts.T).astype(np.float64)

    def by_evidence(self) -> Ints:
        """The features that later steps may try, with the highest z statistic first."""
        return np.argsort(-self.z_statistics, kind="stable")

    def least_draws(self, features: Ints) -> int:
        """The draws that these features need for their Hessian, if more than any model of its size does."""
        return 0
