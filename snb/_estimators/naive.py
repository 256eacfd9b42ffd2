"""Plain naive Bayes."""

from __future__ import annotations

from typing import Self

from numpy.typing import ArrayLike

from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._decision.priors import Priors, check_priors
from snb._estimators.bayes import BayesClassifier
from snb._estimators.sampling import training_sample
from snb._model.counting import binned_terms, e1071_terms, plain_model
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
        """Fit on a frame or array `X` of shape (n_samples, n_features) and its labels `y`.

        `sample_weight` is how many rows each row stands for. A mean below 1 is scaled up to 1.
        """
        laplace = non_negative("laplace", self.laplace)
        fit_terms = binned_terms if flag("discretize", self.discretize) else e1071_terms
        sample = training_sample(X, y, self.categorical, sample_weight, sparse=True)
        table, classes, priors = sample.table, sample.classes, check_priors(self.priors, sample.classes)
        terms = fit_terms(table, sample.y, len(classes), laplace, weights=sample.weights)
        self.model_ = plain_model(table.schema, classes, sample.y, terms, sample.weights, priors)
        return self
