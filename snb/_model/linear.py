"""The linear model of `baselines.Lasso`, on standardised values and level indicators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.levels import MISSING
from snb._data.schema import Schema
from snb._model.scores import Values
from snb._runtime.arrays import Floats, Ints


def _require_finite(values: Floats, name: str) -> None:
    if np.isinf(values).any():
        raise ValueError(
            f"column {name!r} is infinite at position {np.isinf(values).argmax()}, "
            "which a linear model cannot use; replace the value or make it missing"
        )


@dataclass(frozen=True)
class Encoding:
    """One feature's regressors: its value, or an indicator for each of `levels`, less `mean` and over `sd`.

    `levels` are codes into the schema's. A missing value or an unseen level is 0 in every regressor, which is
    the mean.
    """

    name: str
    levels: NDArray[np.intp] | None
    mean: Floats
    sd: Floats

    def regressors(self, values: NDArray[Any]) -> Floats:
        """An array of shape (regressors, rows)."""
        if self.levels is None:
            _require_finite(values, self.name)
            raw, known = values[None, :], ~np.isnan(values)
        else:
            raw = values == self.levels[:, None]
            known = raw.any(axis=0)
        return np.where(known, (raw - self.mean[:, None]) / self.sd[:, None], 0.0)


def learn_encoding(values: NDArray[Any], is_numeric: bool, name: str) -> Encoding:
    """The encoding under which each regressor of a column that is not constant has mean 0 and variance 1."""
    if is_numeric:
        _require_finite(values, name)
        known = values[~np.isnan(values)]
        unit = 2.0 ** (np.frexp(np.abs(known).max())[1] - 1)  # keeps the squares within range
        mean, sd = (known / unit).mean(keepdims=True) * unit, (known / unit).std(keepdims=True) * unit
        levels = None
    else:
        known = values[values != MISSING]
        counts = np.bincount(known)
        levels = np.flatnonzero(counts)
        mean = counts[levels] / len(known)
        sd = np.sqrt(mean * (1 - mean))
    return Encoding(name, levels, mean, sd * np.sqrt(len(known) / len(values)))


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A class's score is its intercept plus each feature's regressors times their coefficients.

    `classes` and `factor_order` are as in `Model`. `coefficients[i]`, of shape (regressors, classes), goes
    with `encodings[i]`; those are in column order.
    """

    schema: Schema
    classes: NDArray[Any]
    factor_order: Ints
    intercepts: Floats
    encodings: list[Encoding]
    coefficients: list[Floats]

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(sorted(self.schema.positions[encoding.name] for encoding in self.encodings))


def linear_scores(model: LinearModel, values: Values, n_rows: int) -> Floats:
    """Each class's score, of shape (rows, classes)."""
    scores = np.tile(model.intercepts, (n_rows, 1))
    for encoding, coefficients in zip(model.encodings, model.coefficients, strict=True):
        scores += encoding.regressors(values[encoding.name]).T @ coefficients
    return scores
