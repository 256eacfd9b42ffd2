"""Plain naive Bayes."""

from __future__ import annotations

from typing import Any, Self

from snb._estimators.base import BayesClassifier, training_data
from snb._model.counting import fit_binned, fit_gaussian
from snb._runtime.options import flag, non_negative


class NaiveBayes(BayesClassifier):
    """Naive Bayes on all features, under the rules of R's `e1071::naiveBayes`.

    Parameters
    ----------
    laplace : float, default 0
        Added to every count. A probability that is still 0 becomes 0.001.
    discretize : bool, default False
        False takes numeric columns, integers included, as Gaussian, as e1071 does. True bins them by
        MDLP, which gives the paper's classic naive Bayes.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    Examples
    --------
    >>> from snb import NaiveBayes
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> NaiveBayes().fit(X, y).score(X, y)
    0.96
    """

    def __init__(self, *, laplace: float = 0.0, discretize: bool = False, categorical: Any = "auto") -> None:
        self.laplace = laplace
        self.discretize = discretize
        self.categorical = categorical

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on a frame or array `X` of shape (n_samples, n_features) and its labels `y`."""
        laplace = non_negative("laplace", self.laplace)
        fit = fit_binned if flag("discretize", self.discretize) else fit_gaussian
        table, numbers, classes = training_data(X, y, self.categorical)
        self._adopt(table.schema, classes, fit(table, numbers, len(classes), laplace))
        return self
