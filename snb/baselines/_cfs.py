"""Correlation-based feature selection (Hall, 2000)."""

from __future__ import annotations

import heapq
from typing import Self

import numpy as np

from snb._binning.discretize import discretize
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.levels import MISSING
from snb._estimators.base import training_data
from snb._estimators.bayes import SparseClassifier
from snb._estimators.saving import Diagnostic
from snb._model.counting import count_tables
from snb._paper.dependence.information import largest_information
from snb._runtime import options
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.limits import require_pairwise_room
from snb.baselines._candidates import candidate_columns, warn_if_empty

_DECIMALS = 12  # merits that differ only by rounding are ties, so a copy of a feature never improves on it


def symmetrical_uncertainty(codes: Codes, sizes: Ints) -> Floats:
    """2 I(i, j) / (H(i) + H(j)) between rows of `codes`, none constant. Missing is one more level."""
    matrix = largest_information(codes - np.int32(MISSING), sizes + 1, np.array([0, codes.shape[1]]))
    entropies = matrix.diagonal().copy()
    for row, entropy in zip(matrix, entropies, strict=True):
        row *= 2 / (entropy + entropies)
    return matrix


def _merits(members: list[int], relevance: Floats, redundancy: Floats) -> Floats:
    """The merit of `members` with each other feature added.

    merit = k mean(relevance) / sqrt(k + k (k - 1) mean(redundancy)), which is the sum of the subset's
    relevances over the root of the sum of its block of `redundancy`.
    """
    overlap = redundancy[members].sum(axis=0)
    merits = (relevance[members].sum() + relevance) / np.sqrt(overlap[members].sum() + 2 * overlap + 1)
    merits[members] = -np.inf
    return merits.round(_DECIMALS)


def best_first(relevance: Floats, redundancy: Floats, patience: int) -> tuple[list[int], float]:
    """Search forward from the empty set until `patience` expansions in a row bring no better subset.

    The subset found first wins a tie. Only the best waiting child of each expanded subset is in the queue.
    """
    best, best_merit, stale = frozenset[int](), 0.0, 0
    expanded: set[frozenset[int]] = set()
    queue: list[tuple[float, int, int, frozenset[int], Floats]] = []

    def offer_child(age: int, parent: frozenset[int], merits: Floats) -> None:
        if merits.max(initial=-np.inf) > -np.inf:
            j = int(merits.argmax())
            heapq.heappush(queue, (-float(merits[j]), age, j, parent, merits))
            merits[j] = -np.inf

    subset = best
    while stale < patience:
        if subset not in expanded:
            expanded.add(subset)
            offer_child(len(expanded), subset, _merits(sorted(subset), relevance, redundancy))
            stale += 1
        if not queue:
            break
        negative_merit, age, j, parent, merits = heapq.heappop(queue)
        offer_child(age, parent, merits)
        subset = parent | {j}
        if -negative_merit > best_merit:
            best, best_merit, stale = subset, -negative_merit, 0
    return sorted(best), best_merit


class CFS(SparseClassifier):
    """Correlation-based feature selection (Hall, 2000), then naive Bayes.

    Features are binned by MDLP. A best-first search looks for the subset whose features say most about the
    class and least about each other, both measured by symmetrical uncertainty.

    Parameters
    ----------
    patience : int, default 5
        The search ends after this many expansions in a row without a better subset.
    laplace : float, default 0
        Added to every count of the naive Bayes. A probability that is still 0 becomes 0.001.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.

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
    merit_ : float
        Hall's merit of the selected subset; 0 if it is empty.

    References
    ----------
    Hall, M. A. (2000). Correlation-based feature selection for discrete and numeric class machine learning.
    Proceedings of the 17th International Conference on Machine Learning.

    Examples
    --------
    >>> from snb.baselines import CFS
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> CFS().fit(X, y).get_support(indices=True)
    array([2, 3])
    """

    merit_ = Diagnostic[float]()

    def __init__(self, *, patience: int = 5, laplace: float = 0.0, categorical: Categorical = "auto") -> None:
        self.patience = patience
        self.laplace = laplace
        self.categorical = categorical

    def fit(self, X: TableLike, y: LabelsLike) -> Self:
        """Select columns of `X`, of shape (n_samples, n_features), and fit their naive Bayes to `y`."""
        patience = options.whole_number("patience", self.patience)
        laplace = options.non_negative("laplace", self.laplace)
        table, numbers, classes = training_data(X, y, self.categorical)
        require_pairwise_room(table.n_features)
        binned = discretize(table, numbers, len(classes))
        tables = count_tables(binned, numbers, len(classes), laplace)
        columns = np.flatnonzero(candidate_columns(table) & tables.informative())
        matrix = symmetrical_uncertainty(
            np.vstack([binned.codes[columns], numbers]), np.append(binned.sizes[columns], len(classes))
        )
        chosen, self.merit_ = best_first(matrix[-1, :-1], matrix[:-1, :-1], patience)
        warn_if_empty(chosen, self)
        self.model_ = tables.model(table.schema, classes, binned, columns[chosen])
        return self
