"""All-relevant feature selection (Kursa and Rudnicki, 2010)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._estimators.base import training_data
from snb._estimators.bayes import SparseClassifier
from snb._estimators.saving import Diagnostic
from snb._model.counting import binned_terms, plain_model
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.arrays import Floats, Mask
from snb.baselines._candidates import candidate_columns, warn_if_empty
from snb.baselines._roc_importance import RocImportance

_FEWEST_SHADOWS = 5  # as in the paper: the best of fewer shadows is too easy to beat


def decide(
    importances: Floats,
    shadow: Callable[[int], float],
    candidates: Mask,
    p_value: float,
    max_runs: int,
) -> NDArray[np.str_]:
    """Each feature's verdict. `shadow(j)` is the importance of a new shuffle of feature j.

    In a run, a feature scores a hit if it beats the shadows of all features not yet rejected. It is decided
    once its hits are too many or too few for a fair coin, with Bonferroni's correction.
    """
    decisions = np.where(candidates, "tentative", "rejected")
    hits = np.zeros(len(importances), dtype=np.int64)
    level = p_value / len(importances)
    for runs in range(1, max_runs + 1):
        undecided = decisions == "tentative"
        if not undecided.any():
            break
        shadowed = np.flatnonzero(decisions != "rejected").tolist()
        while len(shadowed) < _FEWEST_SHADOWS:
            shadowed *= 2
        hits += importances > max(map(shadow, shadowed))
        decisions[undecided & (bdtr(runs - hits, runs, 0.5) < level)] = "confirmed"
        decisions[undecided & (bdtr(hits, runs, 0.5) < level)] = "rejected"
    return decisions


class Boruta(SparseClassifier):
    """Boruta (Kursa and Rudnicki, 2010) on each feature's ROC area, then naive Bayes.

    A feature is kept if it beats the best of the shuffled "shadow" features significantly more often than
    not. Its importance is its largest AUC between two classes, as in R's `caret::filterVarImp`;
    classes of fewer than ten rows take no part in it, unless they are among the two largest.

    Parameters
    ----------
    p_value : float, default 0.01
        The level of the binomial tests, before Bonferroni's correction; below 0.5.
    max_runs : int, default 100
        The most rounds of shadows. Features still undecided after them are not selected. R's `Boruta` runs
        one round fewer than its `maxRuns`.
    laplace : float, default 0
        Added to every count of the naive Bayes. A probability that is still 0 becomes 0.001.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.
    random_state : int, RandomState or Generator, optional
        Seeds the shuffles.

    Attributes
    ----------
    selected_features_ : list of str
    support_ : ndarray of bool, shape (n_features,)
    classes_ : ndarray of shape (n_classes,)
    terms_ : list of Term
        Each term's features, bins, training rows and scores.
    model_ : Model
        The terms with their prior: all that predictions use.
    feature_importances_ : ndarray of shape (n_features,)
    importances_ : ndarray of shape (n_features,)
        From 0.5 to 1. A categorical feature is ranked by the order of its levels.
    decisions_ : ndarray of str, shape (n_features,)
        "confirmed", "tentative" or "rejected".

    References
    ----------
    Kursa, M. B. and Rudnicki, W. R. (2010). Feature selection with the Boruta package. Journal of Statistical
    Software 36(11).

    Examples
    --------
    >>> from snb.baselines import Boruta
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> Boruta(random_state=0).fit(X.assign(noise=[0, 1] * 75), y).decisions_.tolist()
    ['confirmed', 'confirmed', 'confirmed', 'confirmed', 'rejected']
    """

    importances_ = Diagnostic[Floats]()
    decisions_ = Diagnostic[NDArray[np.str_]]()

    def __init__(
        self,
        *,
        p_value: float = 0.01,
        max_runs: int = 100,
        laplace: float = 0.0,
        categorical: Categorical = "auto",
        random_state: Seed = None,
    ) -> None:
        self.p_value = p_value
        self.max_runs = max_runs
        self.laplace = laplace
        self.categorical = categorical
        self.random_state = random_state

    def fit(self, X: TableLike, y: LabelsLike) -> Self:
        """Select columns of `X`, of shape (n_samples, n_features), and fit their naive Bayes to `y`."""
        p_value = options.fraction("p_value", self.p_value)
        if p_value >= 0.5:
            raise ValueError(f"p_value must be below 0.5, not {self.p_value!r}")
        max_runs = options.whole_number("max_runs", self.max_runs)
        laplace = options.non_negative("laplace", self.laplace)
        table, numbers, classes = training_data(X, y, self.categorical)
        stream, importance = stream_for(self.random_state), RocImportance(table, numbers)
        self.importances_ = importance.values
        self.decisions_ = decide(
            importance.values,
            lambda j: importance.shadow(j, stream),
            candidate_columns(table),
            p_value,
            max_runs,
        )
        chosen = np.flatnonzero(self.decisions_ == "confirmed")
        warn_if_empty(chosen, self)
        terms = binned_terms(table.subset(chosen), numbers, len(classes), laplace)
        self.model_ = plain_model(table.schema, classes, numbers, terms)
        return self
