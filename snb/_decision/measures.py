"""Performance measures, all higher for better."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from snb._data.labels import Classes
from snb._data.levels import MISSING, positions_in
from snb._data.weights import at, repeated_rows
from snb._decision.auc import auc
from snb._runtime.arrays import Codes, Floats
from snb._runtime.options import listed

OVERALL = ("accuracy", "balanced_accuracy", "auc")
PER_CLASS = ("recall", "precision", "f1")
_AUC_NAMES = ("roc_auc", "roc_auc_ovo")  # scikit-learn's names for it
TIE = 1e-12  # measures closer than this are equal, however they were rounded

Scoring: TypeAlias = str | tuple[str, Hashable] | ArrayLike | pd.DataFrame | Callable[..., float]
"""What the `scoring` option takes: a measure's name, a (name, label) pair, a cost matrix or a callable."""


@dataclass(frozen=True)
class Tally:
    """The diagonal and the margins of the confusion matrices of many classifiers on the same rows.

    `actual` (classes,) counts each class's rows. `predicted` counts the rows predicted as each class, and
    `hits` those predicted correctly; both are (classifiers, classes). Each row counts by its weight.
    """

    actual: NDArray[Any]
    hits: NDArray[Any]
    predicted: NDArray[Any]

    @classmethod
    def of(
        cls,
        y: NDArray[np.integer],
        predicted: NDArray[np.integer],
        n_classes: int,
        weights: Floats | None = None,
    ) -> Tally:
        """The tally of one classifier."""
        if n_classes**2 <= len(y):  # then one pass for the whole confusion matrix is the fastest
            cells = np.multiply(y, n_classes, dtype=np.intp) + predicted
            matrix = np.bincount(cells, weights, n_classes**2).reshape(n_classes, n_classes)
            return cls(matrix.sum(axis=1), matrix.diagonal()[None], matrix.sum(axis=0)[None])
        right = y == predicted
        hits = np.bincount(y[right], at(weights, right), n_classes)
        return cls(
            np.bincount(y, weights, n_classes), hits[None], np.bincount(predicted, weights, n_classes)[None]
        )


def _share(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """`part / whole`, and 0 where there is no whole."""
    return part / np.where(whole > 0, whole, 1)


@dataclass(frozen=True, eq=False)
class Measure:
    """A performance measure, tied to the classes.

    `kind` is one of `OVERALL` or `PER_CLASS`, "cost" or "callable". `number` is the class of a per-class
    measure. `function` takes the true classes, the predicted classes and the probabilities.
    """

    name: str
    kind: str
    number: int | None = None
    costs: Floats | None = None  # (true, predicted), scaled to at most 1
    function: Callable[[Codes, NDArray[np.intp], Floats], float] | None = None

    @property
    def is_counted(self) -> bool:
        """Whether a tally is enough to compute it."""
        return self.kind not in ("auc", "cost", "callable")

    def of_tally(self, tally: Tally) -> Floats:
        """One value a classifier; a recall is NaN for a class without rows."""
        actual, hits, predicted, k = tally.actual, tally.hits, tally.predicted, self.number
        if self.kind == "accuracy":
            return hits.sum(axis=1) / actual.sum()
        if self.kind == "balanced_accuracy":
            return (hits[:, actual > 0] / actual[actual > 0]).mean(axis=1)
        if self.kind == "recall":
            return hits[:, k] / (actual[k] or np.nan)
        if self.kind == "precision":
            return _share(hits[:, k], predicted[:, k])
        return _share(2 * hits[:, k], predicted[:, k] + actual[k])

    def of_rows(
        self, y: Codes, predicted: NDArray[np.intp], probabilities: Floats, weights: Floats | None = None
    ) -> float:
        """The value for one classifier. A callable takes no weights, so it gets rows repeated by them."""
        if self.function is not None:
            rows = slice(None) if weights is None else repeated_rows(weights)
            return self.function(y[rows], predicted[rows], probabilities[rows])
        if self.costs is not None:
            return 1.0 - float(np.average(self.costs[y, predicted], weights=weights))
        if self.kind == "auc":
            return auc(y, probabilities, weights)
        return float(self.of_tally(Tally.of(y, predicted, probabilities.shape[1], weights))[0])


def split_name(text: str, where: str) -> tuple[str, str | None]:
    """A measure's kind and the text of its label, if it has one."""
    kind, colon, label = text.partition(":")
    kind = kind.strip().lower()
    if kind in OVERALL and not colon:
        return kind, None
    if kind in PER_CLASS and colon:
        return kind, label
    from sklearn.metrics import get_scorer_names

    if not colon and kind in get_scorer_names():
        return kind, None
    known = ", ".join([*OVERALL, *(f"{name}:LABEL" for name in PER_CLASS)])
    raise ValueError(
        f"{where} has the unknown measure {text!r}; the measures are {known}, and scikit-learn's scorer names"
    )


def class_measure(kind: str, number: int, classes: Classes) -> Measure:
    """The recall, precision or F1 of class `number`, named with its label."""
    return Measure(f"{kind}:{classes.values[number]}", kind, number)


def standard_measures(classes: Classes) -> list[Measure]:
    """Accuracy, and each class's recall and precision."""
    each = [class_measure(kind, k, classes) for kind in ("recall", "precision") for k in classes.shown]
    return [Measure("accuracy", "accuracy"), *each]


def resolve(spec: Scoring, classes: Classes, where: str) -> Measure:
    """The measure that a name, a (name, label) pair, a cost matrix or a callable stands for."""
    if isinstance(spec, str):
        kind, label = split_name(spec, where)
        if label is None:
            return Measure(kind, kind) if kind in OVERALL else _scorer_measure(kind, classes, where)
        as_written = label in [str(value) for value in classes.values]
        return class_measure(kind, classes.number_of(label if as_written else label.strip(), where), classes)
    if isinstance(spec, tuple) and len(spec) == 2 and isinstance(spec[0], str):
        kind, _ = split_name(f"{spec[0]}:", where)
        return class_measure(kind, classes.number_of(spec[1], where), classes)
    if callable(spec):
        from snb._decision.callables import user_function

        name = getattr(spec, "__name__", "")
        function = user_function(spec, classes, where)
        return Measure(name if name.isidentifier() else "custom", "callable", function=function)
    return Measure("cost_score", "cost", costs=_cost_matrix(spec, classes, where))


def _scorer_measure(name: str, classes: Classes, where: str) -> Measure:
    """The measure of one of scikit-learn's scorer names: snb's own, faster one if that is the same."""
    from snb._decision.callables import named_scorer

    if name in _AUC_NAMES:
        return Measure("auc", "auc")
    if name in PER_CLASS:
        (positive,) = positions_in(classes.values, [1])
        if len(classes) > 2 or positive == MISSING:
            raise ValueError(
                f"{where} has the measure {name!r}, which needs a class unless there are two and one is 1; "
                f"write '{name}:LABEL' with one of {listed(classes.values)}"
            )
        return class_measure(name, positive, classes)
    return Measure(name, "callable", function=named_scorer(name, classes, where))


def _cost_matrix(spec: Any, classes: Classes, where: str) -> Floats:
    """Checked costs of shape (true classes, predicted classes), by class number and divided by the largest.

    A frame is matched to the classes by its labels; any other matrix is in the order of `classes_`.
    """
    n = len(classes)
    try:
        given = np.array(spec, dtype=np.float64)
    except (TypeError, ValueError):
        given = np.empty(())
    if given.ndim == 0:
        raise ValueError(f"{where} must be a measure's name, a cost matrix or a callable, not {spec!r}")
    if given.shape != (n, n):
        raise ValueError(f"{where}: the cost matrix must be {n} by {n}, one row a class, not {given.shape}")
    if not (np.isfinite(given).all() and given.min() >= 0 and given.max() > 0):
        raise ValueError(f"{where}: costs must be finite, at least 0 and not all 0")
    rows = columns = classes.shown
    if isinstance(spec, pd.DataFrame):
        rows, columns = ([classes.number_of(label, where) for label in axis] for axis in spec.axes)
        if len(set(rows)) < n or len(set(columns)) < n:
            raise ValueError(f"{where}: the cost matrix must name each of {listed(classes.values)} once")
    costs = np.empty((n, n))
    costs[np.ix_(rows, columns)] = given / given.max()
    return costs
