"""How far one term's table may move from the sample's, judged from its sums by fold alone.

A change d has a normal prior of covariance v C, where C is that of a correction in `_weighted`: smooth along
ordered bins, and independent between levels. With the residuals g and curvatures H summed by cell, a Newton
step is d = inv(H + inv(v C)) g. Take a basis B with B B' = C and B' H B = diag(lambda). Then

    d = B diag(v / (1 + v lambda)) B' g,

so one decomposition serves every v. The step from the other folds' sums lowers fold f's loss by about
g_f' d - d' H_f d / 2, and that gain chooses v. No pass over the rows is needed.

A change is centred on 0 over the rows, as the intercepts have a term of their own.
"""

from __future__ import annotations

import functools

import numpy as np

from snb._large import constants
from snb._model.terms import Bins
from snb._runtime.arrays import Floats
from snb._weighted.constants import NUMERICAL_ZERO
from snb._weighted.grids import bin_covariance
from snb._weighted.parts import Part, margin, n_ordinary


def _is_ordered(bins: Bins) -> bool:
    return bins.cuts is not None and len(bins.cuts) > 1


def _covariance_root(term: Part, rows: Floats) -> Floats | None:
    """R with R R' = C, from the `rows` in each cell; None for the identity."""
    if len(term.bins) < 2 and not any(map(_is_ordered, term.bins)):
        return None
    roots = []
    for axis, bins in enumerate(term.bins):
        n_ordered = n_ordinary(bins) if _is_ordered(bins) else 0
        values, vectors = np.linalg.eigh(bin_covariance(margin(rows.reshape(term.shape), axis), n_ordered))
        roots.append(vectors * np.sqrt(np.maximum(values, 0)))
    return functools.reduce(np.kron, roots)


class _Newton:
    """Newton steps on a term under `curvatures` of shape (..., cells), which is that of every argument."""

    def __init__(self, curvatures: Floats, root: Floats | None) -> None:
        self._basis, self.information = None, curvatures
        self._shares = curvatures / np.maximum(curvatures.sum(axis=-1, keepdims=True), NUMERICAL_ZERO)
        if curvatures.shape[-1] == 1:  # the intercepts, which are not centred
            self._shares = np.zeros(curvatures.shape)
        if root is not None:
            centred = root - (self._shares @ root)[..., None, :]
            values, vectors = np.linalg.eigh(centred.swapaxes(-1, -2) @ (curvatures[..., None] * centred))
            self._basis, self.information = root @ vectors, np.maximum(values, 0)

    def change(self, coordinates: Floats) -> Floats:
        """B times `coordinates`, centred."""
        change = coordinates if self._basis is None else (self._basis @ coordinates[..., None])[..., 0]
        return change - (self._shares * change).sum(axis=-1, keepdims=True)

    def slopes(self, residuals: Floats) -> Floats:
        """How fast the loss falls along each coordinate: the transpose of `change`."""
        centred = residuals - self._shares * residuals.sum(axis=-1, keepdims=True)
        return centred if self._basis is None else (centred[..., None, :] @ self._basis)[..., 0, :]

    def step(self, residuals: Floats, variance: float | Floats) -> Floats:
        return self.change(self.slopes(residuals) / (self.information + 1 / variance))


class Change:
    """The freedom of one term. Its `variance` v is 0 if no change gains out of fold; `gain` is in nats.

    `derivatives` is as `Totals` gives it, and `rows` (cells,) has the rows in each cell.
    """

    def __init__(self, term: Part, rows: Floats, derivatives: Floats) -> None:
        residuals, curvatures = derivatives
        n_free = curvatures.shape[1]
        if n_free > 1:  # all classes move at once, as in `FoldModels.propose`
            curvatures = curvatures * n_free / (n_free - 1)
        root, total = _covariance_root(term, rows), curvatures.sum(axis=0)
        self._whole, self._without_fold = _Newton(total, root), _Newton(total - curvatures, root)
        self.residuals, self.curvatures = residuals.sum(axis=0), total

        variances = np.array(constants.CHANGE_SCALES) / max(total.sum() / n_free, NUMERICAL_ZERO)
        steps = self._without_fold.step(self.residuals - residuals, variances[:, None, None, None])
        gains = (steps * (residuals - curvatures * steps / 2)).sum(axis=(2, 3))  # (variances, folds)
        # Less a standard error, since folds of a few large groups can gain by chance.
        sure_gains = gains.sum(axis=1) - gains.std(axis=1, ddof=1) * np.sqrt(gains.shape[1])
        best = int(np.argmax(sure_gains))
        self.gain = float(gains[best].sum())
        self.variance = float(variances[best]) if sure_gains[best] > 0 else 0.0
        if not term.features:
            self.variance = float(variances[-1])

    def step(self) -> Floats:
        """The Newton step on all rows, of shape (free classes, cells)."""
        return self._whole.step(self.residuals, self.variance)

    @functools.cached_property
    def _deviations(self) -> Floats:
        """The posterior standard deviation of each coordinate, were this term alone to move."""
        return 1 / np.sqrt(self._whole.information + 1 / self.variance)

    def at(self, point: Floats) -> Floats:
        """The change at a `point`, whose coordinates count those deviations; the loss is then well scaled."""
        return self._whole.change(point * self._deviations)

    def penalty(self, point: Floats) -> float:
        return float(np.square(point * self._deviations).sum() / self.variance / 2)

    def gradient(self, point: Floats, residuals: Floats) -> Floats:
        """Of the loss plus the penalty, given the `residuals` at `point`."""
        return (point * self._deviations / self.variance - self._whole.slopes(residuals)) * self._deviations

    def without_each_fold(self, residuals: Floats) -> Floats:
        """How the fitted table would move if a fold were left out, from each fold's `residuals` under it.

        This is the one-step jackknife. Both arrays have the shape (folds, free classes, cells).
        """
        return self._without_fold.step(-residuals, self.variance)
