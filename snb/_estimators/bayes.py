"""What the naive Bayes estimators share: everything that is read from their `Model`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
from numpy.typing import NDArray
from scipy.special import log_softmax
from sklearn.utils.validation import check_is_fitted

from snb._data.inputs import TableLike
from snb._estimators.base import Classifier
from snb._estimators.saving import Diagnostic
from snb._estimators.selector import Selector
from snb._model.evidence import evidence
from snb._model.explanation import contributions, margins
from snb._model.fitted import require_every_class
from snb._model.importance import feature_importances
from snb._model.model import Model
from snb._model.reasons import reasons
from snb._model.scorecard import scorecard
from snb._model.scores import class_scores, decide
from snb._model.search_record import SearchRecord
from snb._model.summary import summarise
from snb._model.terms import Term
from snb._rcompat.probabilities import posteriors
from snb._runtime.arrays import Floats
from snb._runtime.options import flag, whole_number


class BayesClassifier(Classifier):
    """A classifier whose fitted model is a prior plus terms."""

    model_: Model

    @property
    def terms_(self) -> list[Term]:
        """The model's terms, each with its features, bins, training rows and scores."""
        check_is_fitted(self)
        return list(self.model_.terms)

    @property
    def feature_importances_(self) -> Floats:
        """How far each feature's term moves a class's score from its mean over the training rows, in nats.

        It is the mean absolute deviation over rows and classes, and 0 for a feature that is not used. For a
        Gaussian term the rows are taken to be normal, which overstates a column that is far from it.
        """
        check_is_fitted(self)
        return feature_importances(self.model_)

    def predict(self, X: TableLike) -> NDArray[Any]:
        """Predict a class for each row. A missing value or an unseen level is in its term's last bin.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
            A frame is matched by column name, and needs only the columns that the model uses. An estimator
            that can be fitted on a sparse matrix takes one here too, as do `explain` and `reasons`.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        scores = self.predict_joint_log_proba(X)
        return self.model_.classes[decide(self.model_, scores)]

    def predict_proba(self, X: TableLike) -> Floats:
        """Posterior probabilities of shape (n_samples, n_classes), in the order of `classes_`."""
        return posteriors(self.predict_joint_log_proba(X))

    def predict_log_proba(self, X: TableLike) -> Floats:
        """Log posterior probabilities, finite even where `predict_proba` underflows to 0."""
        return log_softmax(self.predict_joint_log_proba(X), axis=1)

    def predict_joint_log_proba(self, X: TableLike) -> Floats:
        """Each class's score, of shape (n_samples, n_classes); `predict_proba` is their softmax."""
        values, grid = self._read(X)
        return class_scores(self.model_, values, grid.shape[0])

    def explain(self, X: TableLike, *, margin: bool = False) -> pd.DataFrame:
        """What the prior and each term of the model add to each prediction, in nats.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
        margin : bool, default False
            False gives a line for each row and class, which adds up to that class's score in
            `predict_joint_log_proba`. True gives a line for each row, which adds up to the predicted
            class's lead over the runner-up, decision offsets included.

        Returns
        -------
        DataFrame
            The column "(prior)", then one a term. The index is (row, class), or with `margin`
            (row, predicted, runner_up); a frame's own index labels the rows.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes(laplace=1).fit([["sun"], ["sun"], ["rain"]], ["out", "out", "in"])
        >>> model.explain([["sun"]], margin=True).round(2).to_dict("index")
        {(0, 'out', 'in'): {'(prior)': 0.69, 'x0': 0.81}}
        """
        values, grid = self._read(X)
        rows = grid.index.to_flat_index() if isinstance(grid, pd.DataFrame) else pd.RangeIndex(grid.shape[0])
        table = margins if flag("margin", margin) else contributions
        return table(self.model_, values, rows)

    def evidence(self) -> pd.DataFrame:
        """Every number behind the probabilities, as a table with a line for each bin.

        A class's score for a row is the "(prior)" line plus, for each term, the line of the row's bin.
        `predict_proba` is the softmax of those scores. `predict` takes the highest, after adding
        `model_.offsets`, which are 0 except in a `SparseNBCV` with floors or another `scoring`.

        Returns
        -------
        DataFrame
            The columns `term`, `bin` and `rows` (the training rows in the bin; <NA> where that is not known),
            then one for each of `classes_`. A Gaussian term adds the log of a normal density, and in place of
            bins has the lines "(mean)" and "(sd)". For dates and durations these hold seconds, and `bin` also
            spells them out.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes(laplace=1).fit([["sun"], ["sun"], ["rain"]], ["out", "out", "in"])
        >>> model.evidence().round(2)
              term        bin  rows    in   out
        0  (prior)                3  0.00  0.69
        1       x0       rain     1 -0.41 -1.39
        2       x0        sun     2 -1.10 -0.29
        3       x0  (missing)     0  0.00  0.00
        """
        check_is_fitted(self)
        return evidence(self.model_)

    def reasons(self, X: TableLike, n: int = 3) -> pd.DataFrame:
        """The terms that speak most for each row's predicted class, in words such as "Income <= 60".

        They are the largest positive terms of `explain(X, margin=True)`.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
        n : int, default 3

        Returns
        -------
        DataFrame
            The columns `reason_1` to `reason_n`, strongest first, with None where fewer terms speak for the
            class. A frame's own index labels the rows.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes(laplace=1).fit([["sun"], ["sun"], ["rain"]], ["out", "out", "in"])
        >>> model.reasons([["sun"]], n=1)
           reason_1
        0  x0 = sun
        """
        values, grid = self._read(X)
        rows = grid.index if isinstance(grid, pd.DataFrame) else pd.RangeIndex(grid.shape[0])
        return reasons(self.model_, values, rows, whole_number("n", n))

    def scorecard(
        self, points: float = 600, odds: float = 50, doubling: float = 20, *, label: Hashable | None = None
    ) -> pd.DataFrame:
        """A model of two classes as whole-number points: a row's score is the base plus a line of each term.

        Parameters
        ----------
        points, odds : float, default 600 and 50
            A score of `points` stands for odds of `odds` to 1 for `label`.
        doubling : float, default 20
            The points that double the odds. More make the rounding smaller.
        label : object, optional
            The class that more points favour; by default the last of `classes_`.

        Returns
        -------
        DataFrame
            The columns `term`, `bin`, `rows` and `points`; the first line is "(base)". In its `attrs`,
            `threshold` is the score above which `predict` gives `label`, floors included, and
            `max_points_error` and `max_probability_error` bound what rounding does to any row.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes(laplace=1).fit([["sun"], ["sun"], ["rain"]], ["out", "out", "in"])
        >>> model.scorecard()
             term        bin  rows  points
        0  (base)                3     507
        1      x0       rain     1     -28
        2      x0        sun     2      23
        3      x0  (missing)     0       0
        """
        check_is_fitted(self)
        require_every_class(self.model_, "a scorecard")
        return scorecard(self.model_, points, odds, doubling, label)


class SparseClassifier(BayesClassifier, Selector):
    """A naive Bayes on some of the features, which also serves as their selector."""


class SearchedClassifier(SparseClassifier):
    """A sparse naive Bayes that keeps the record of its search, as `search_`."""

    search_ = Diagnostic[SearchRecord]()

    def summary(self, *, full: bool = False) -> str:
        """Text on what was chosen, how it scored in the search, and each bin's evidence.

        Bins are pooled and a large model is abridged, unless `full` is true.
        """
        check_is_fitted(self)
        return summarise(self.model_, getattr(self, "search_", None), flag("full", full))
