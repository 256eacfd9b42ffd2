"""Plain naive Bayes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.chunks import listed_classes, next_chunk, next_labels
from snb._data.frames import as_grid, take_rows
from snb._data.identifiers import warn_of_identifiers
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.labels import Classes, as_labels
from snb._data.levels import MISSING, plain, positions_in
from snb._data.sparse import SparseTable
from snb._data.weights import at, check_weights
from snb._decision.priors import Priors, check_priors
from snb._estimators.base import require_room, training_table
from snb._estimators.bayes import BayesClassifier
from snb._estimators.sampling import training_sample
from snb._model.counting import binned_terms, plain_model
from snb._model.running_counts import RunningCounts, fit_at_once
from snb._model.sparse_counts import sparse_binned_terms
from snb._runtime.arrays import Floats
from snb._runtime.options import flag, listed, non_negative

F = TypeVar("F", bound=Callable[..., Any])


class NotIncrementalError(ValueError, AttributeError):
    """`partial_fit` was asked of a model with `discretize=True`. `hasattr` takes it for absent."""


class _UnlessDiscretized:
    """A method that an estimator with `discretize=True` lacks. scikit-learn's own device hides the reason."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, estimator: Any, owner: type | None = None) -> Any:
        if (
            estimator is not None
            and isinstance(estimator.discretize, bool | np.bool_)
            and estimator.discretize
        ):
            raise NotIncrementalError(
                "partial_fit cannot be used with discretize=True, as MDLP needs all rows to place its cuts; "
                "use fit, or fit an MDLPDiscretizer on a sample and give partial_fit what it transforms"
            )
        return self._method.__get__(estimator, owner)


def _unless_discretized(method: F) -> F:
    return cast(F, _UnlessDiscretized(method))


def _priors_so_far(priors: Any, classes: Classes, may_grow: bool) -> Floats | None:
    """The shares of `classes`. If those `may_grow`, shares by label may also be for classes yet to come."""
    if may_grow and isinstance(priors, Mapping | pd.Series):
        labels = [plain(label) for label, _ in priors.items()]
        found = positions_in(classes.values, labels)
        awaited = [label for label, k in zip(labels, found, strict=True) if k == MISSING]
        every = np.fromiter([*classes.values, *awaited], dtype=object)
        shares = cast(Floats, check_priors(priors, Classes(every)))[: len(classes)]
        return shares / shares.sum() if awaited else shares
    if may_grow and isinstance(priors, list | tuple | np.ndarray) and (n := np.size(priors)) > len(classes):
        raise ValueError(
            f"priors has {n} shares, but the only classes so far are {listed(classes.values)}; "
            "give classes to partial_fit, or give priors by label"
        )
    return check_priors(priors, classes)


class NaiveBayes(BayesClassifier):
    """Naive Bayes on all features, under the rules of R's `e1071::naiveBayes`.

    Parameters
    ----------
    laplace : float, default 0
        Added to every count. A probability that is still 0 becomes 0.001.
    discretize : bool, default False
        False takes numeric columns, integers included, as Gaussian, as e1071 does. True bins them by
        MDLP, which gives the paper's classic naive Bayes.
    priors : array-like or dict, optional
        The share of each class where the model is used, in the order of `classes_` or by label.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    terms_ : list of Term
        Each term's features, bins, training rows and scores.
    model_ : Model
        The terms with their prior: all that predictions use.
    feature_importances_ : ndarray of shape (n_features,)
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    References
    ----------
    Hand, D. J. and Yu, K. (2001). Idiot's Bayes: not so stupid after all? International Statistical
    Review 69.

    Fayyad, U. M. and Irani, K. B. (1993). Multi-interval discretization of continuous-valued attributes for
    classification learning. Proceedings of the 13th International Joint Conference on Artificial
    Intelligence.

    Examples
    --------
    >>> from snb import NaiveBayes
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> NaiveBayes().fit(X, y).score(X, y)
    0.96
    """

    _takes_sparse = True
    _running_counts: RunningCounts | None = None  # what `partial_fit` adds to; a model file has none
    _allowed_classes: Classes | None = None  # those that `partial_fit` was told of

    def __init__(
        self,
        *,
        laplace: float = 0.0,
        discretize: bool = False,
        priors: Priors = None,
        categorical: Categorical = "auto",
    ) -> None:
        self.laplace = laplace
        self.discretize = discretize
        self.priors = priors
        self.categorical = categorical

    def fit(self, X: TableLike, y: LabelsLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit on a frame, array or sparse matrix `X` of shape (n_samples, n_features) and its labels `y`.

        `sample_weight` is how many rows each row stands for. A mean below 1 is scaled up to 1.
        """
        laplace = non_negative("laplace", self.laplace)
        is_binned = flag("discretize", self.discretize)
        sample = training_sample(X, y, self.categorical, sample_weight, sparse=True)
        table, classes, priors = sample.table, sample.classes, check_priors(self.priors, sample.classes)
        if is_binned:
            fit_terms: Any = sparse_binned_terms if isinstance(table, SparseTable) else binned_terms
            terms = fit_terms(table, sample.y, len(classes), laplace, weights=sample.weights)
            counts, model = None, plain_model(table.schema, classes, sample.y, terms, sample.weights, priors)
        else:  # later rows may change the scale of the weights, so they are counted as given
            weights = at(check_weights(sample_weight, len(sample.given[1])), sample.rows)
            counts, model = fit_at_once(table, sample.y, classes, weights, laplace, priors)
        self._running_counts, self._allowed_classes, self.model_ = counts, None, model
        return self

    @_unless_discretized
    def partial_fit(
        self,
        X: TableLike,
        y: LabelsLike,
        classes: LabelsLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Add a chunk of rows. The model is then the one that `fit` gives on all the rows so far.

        A call that fails leaves the model as it was.

        Parameters
        ----------
        X : frame, array-like or sparse matrix of shape (n_samples, n_features)
            It has the columns of the first chunk, and may bring new levels.
        y : array-like of shape (n_samples,)
        classes : array-like, optional
            Every label that may come. They are `classes_` from then on, with a probability of 0 until they
            have rows, and any other label is refused. By default a class is added with its first row.
        sample_weight : array-like of shape (n_samples,), optional
            As in `fit`, on one scale for all chunks.

        Raises
        ------
        ValueError
            With `discretize=True`, and for a model that was read from a file.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes().partial_fit([["sun"], ["sun"]], ["out", "out"])
        >>> model.partial_fit([["rain"]], ["in"]).predict([["rain"], ["sun"]]).tolist()
        ['in', 'out']
        """
        laplace, counts = non_negative("laplace", self.laplace), self._running_counts
        flag("discretize", self.discretize)
        if counts is None and self.__sklearn_is_fitted__():
            raise ValueError(
                "partial_fit cannot add to this model: one that was read from a file, or fitted with "
                "discretize=True or by an earlier release, lacks the counts. Fit it again, and pickle it "
                "between chunks"
            )
        allowed = self._allowed_classes if classes is None else listed_classes(classes)
        grid = as_grid(X, sparse=True)
        labels = as_labels(y, grid.shape[0])
        weights = check_weights(sample_weight, grid.shape[0], may_vanish=True)
        if weights is not None and not weights.all():
            rows = np.flatnonzero(weights)
            if not len(rows):
                self._allowed_classes = allowed
                return self
            grid, labels, weights = take_rows(grid, rows), take_rows(labels, rows), weights[rows]
        numbers, known, moved = next_labels(
            None if counts is None else counts.classes, labels, grid.shape[0], allowed
        )
        priors = _priors_so_far(self.priors, known, may_grow=allowed is None)
        if counts is None:
            table = training_table(grid, self.categorical, sparse=True)
            require_room(table, len(known))
            warn_of_identifiers(table)
            counts = RunningCounts.empty(table.schema, known)
        else:
            table, recoded = next_chunk(self._schema, counts.has_values, grid, self.categorical)
            require_room(table, len(known))
            counts = counts.laid_out_for(table.schema, known, moved, recoded)
        counts = counts.added(table, numbers, weights)
        model = counts.model(table.schema, laplace, priors)
        self._running_counts, self._allowed_classes, self.model_ = counts, allowed, model
        return self
