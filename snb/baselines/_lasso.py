"""Multinomial logistic regression under the sparse group lasso."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._estimators.base import Classifier, training_data
from snb._estimators.saving import Diagnostic
from snb._estimators.selector import Selector
from snb._model.linear import LinearModel, learn_encoding, linear_scores
from snb._model.scores import highest
from snb._paper.split import draw_validation
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.arrays import Floats
from snb._runtime.limits import require_memory
from snb.baselines._candidates import candidate_columns, warn_if_empty
from snb.baselines._group_lasso import MultinomialLoss, Solver, choose_penalty, nonzero_groups


class Lasso(Classifier, Selector):
    """The multinomial sparse group lasso (Vincent and Hansen, 2014), the model of R's `msgl`.

    A logistic regression on standardised values and level indicators. One part of the penalty removes single
    coefficients, and the other a feature's coefficients for all levels and classes at once.

    Parameters
    ----------
    penalty : "auto" or float, default "auto"
        The weight of the penalty against the mean log loss. "auto" takes the one with the lowest log loss
        on validation rows. Either way the model is then fitted on all rows.
    l1_ratio : float, default 0.5
        From 0, the group lasso, to 1, the lasso.
    validation_fraction : float, default 1/3
        The share of each class on which "auto" validates.
    tol : float, default 0.05
        A fit ends when the optimality conditions hold to within `tol` times the penalty.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.
    random_state : int, RandomState or Generator, optional
        Seeds the draw of the validation rows.

    Attributes
    ----------
    selected_features_ : list of str
    support_ : ndarray of bool, shape (n_features,)
    classes_ : ndarray of shape (n_classes,)
    penalty_ : float
        The penalty that was used.

    References
    ----------
    Vincent, M. and Hansen, N. R. (2014). Sparse group lasso and high dimensional multinomial classification.
    Computational Statistics & Data Analysis 71.

    Examples
    --------
    >>> from snb.baselines import Lasso
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> Lasso(penalty=0.3).fit(X, y).get_support(indices=True)
    array([2, 3])
    """

    model_: LinearModel
    penalty_ = Diagnostic[float]()

    def __init__(
        self,
        *,
        penalty: float | Literal["auto"] = "auto",
        l1_ratio: float = 0.5,
        validation_fraction: float = 1 / 3,
        tol: float = 0.05,
        categorical: Categorical = "auto",
        random_state: Seed = None,
    ) -> None:
        self.penalty = penalty
        self.l1_ratio = l1_ratio
        self.validation_fraction = validation_fraction
        self.tol = tol
        self.categorical = categorical
        self.random_state = random_state

    def _fixed_penalty(self) -> float | None:
        if isinstance(self.penalty, str) and self.penalty == "auto":
            return None
        if options.non_negative("penalty", self.penalty) == 0:
            raise ValueError("penalty must be above 0")
        return float(self.penalty)

    def fit(self, X: TableLike, y: LabelsLike) -> Self:
        """Fit on a frame or array `X` of shape (n_samples, n_features) and its labels `y`."""
        penalty, tol = self._fixed_penalty(), options.fraction("tol", self.tol)
        if (l1_ratio := options.non_negative("l1_ratio", self.l1_ratio)) > 1:
            raise ValueError(f"l1_ratio must be at most 1, not {self.l1_ratio!r}")
        share = options.fraction("validation_fraction", self.validation_fraction)
        table, numbers, classes = training_data(X, y, self.categorical)
        stream, names = stream_for(self.random_state), table.schema.names

        columns = np.flatnonzero(candidate_columns(table)).tolist()
        encodings = [learn_encoding(table.column(j), table.is_numeric[j], names[j]) for j in columns]
        widths = np.array([1, *(len(encoding.mean) for encoding in encodings)], dtype=np.int64)
        ends = np.cumsum(widths)
        require_memory(
            8.0 * (3 * ends[-1] + 6 * len(classes)) * table.n_rows,
            f"a linear model of {ends[-1]:,} values and levels on {table.n_rows:,} rows",
        )
        design = np.ones((ends[-1], table.n_rows))
        for j, encoding, block in zip(columns, encodings, np.split(design, ends)[1:-1], strict=True):
            block[:] = encoding.regressors(table.column(j))

        solver = Solver(MultinomialLoss(design, numbers), widths, l1_ratio, tol)
        coef = solver.null_model()
        if penalty is None:
            held = draw_validation(numbers, len(classes), share, stream)
            training, validation = (
                MultinomialLoss(design.compress(m, axis=1), numbers[m]) for m in (~held, held)
            )
            penalty, coef = choose_penalty(Solver(training, widths, l1_ratio, tol), validation)
        coef = solver.solve(penalty, coef)

        order = classes.shown
        intercepts, *blocks = np.split(coef[:, order], ends)
        chosen = np.flatnonzero(nonzero_groups(coef, widths)[1:])
        warn_if_empty(chosen, self)
        self.penalty_ = penalty
        self.model_ = LinearModel(
            schema=table.schema,
            classes=classes.labels[order],
            factor_order=np.argsort(order),
            intercepts=intercepts[0],
            encodings=[encodings[i] for i in chosen],
            coefficients=[blocks[i] for i in chosen],
        )
        return self

    def _class_scores(self, X: TableLike) -> Floats:
        values, grid = self._read(X)
        return linear_scores(self.model_, values, len(grid))

    def predict(self, X: TableLike) -> NDArray[Any]:
        """Predict a class for each row; a frame needs only the selected columns.

        Missing values and unseen levels count as the training mean.
        """
        scores = self._class_scores(X)
        return self.model_.classes[highest(scores, self.model_.factor_order)]

    def predict_proba(self, X: TableLike) -> Floats:
        """Probabilities of shape (n_samples, n_classes), in the order of `classes_`."""
        return softmax(self._class_scores(X), axis=1)

    def predict_log_proba(self, X: TableLike) -> Floats:
        """Log probabilities, finite even where `predict_proba` underflows to 0."""
        return log_softmax(self._class_scores(X), axis=1)
