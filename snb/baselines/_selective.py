"""The selective naive Bayes of highest posterior probability (Boullé, 2007)."""

from __future__ import annotations

import math
from typing import Literal, Self

from snb._binning.discretize import discretize
from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._estimators.base import training_data
from snb._estimators.bayes import SparseClassifier
from snb._estimators.saving import Diagnostic
from snb._model.counting import count_tables
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.limits import require_memory
from snb.baselines._candidates import candidate_columns, warn_if_empty
from snb.baselines._map_search import Subset, search


class SelectiveNB(SparseClassifier):
    """Boullé's (2007) SNB(MAP): the naive Bayes on the most probable subset of features.

    Features are binned by MDLP. A subset costs the log loss of its naive Bayes on the training rows, plus
    the negative log of a prior that favours few features. The search adds and drops features in random order.

    Parameters
    ----------
    n_starts : "auto" or int, default "auto"
        How many times to search from the empty set; "auto" is log2(n_samples * n_features), rounded up.
    laplace : float, default 0
        Added to every count. A probability that is still 0 becomes 0.001.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.
    random_state : int, RandomState or Generator, optional
        Seeds the order in which features are tried.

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
    cost_ : float
        The cost of the selected subset, in nats.

    References
    ----------
    Boullé, M. (2007). Compression-based averaging of selective naive Bayes classifiers. Journal of Machine
    Learning Research 8.

    Examples
    --------
    >>> from snb.baselines import SelectiveNB
    >>> from snb.datasets import load_example
    >>> X, y = load_example("iris")
    >>> SelectiveNB(random_state=0).fit(X, y).get_support(indices=True)
    array([2, 3])
    """

    cost_ = Diagnostic[float]()

    def __init__(
        self,
        *,
        n_starts: int | Literal["auto"] = "auto",
        laplace: float = 0.0,
        categorical: Categorical = "auto",
        random_state: Seed = None,
    ) -> None:
        self.n_starts = n_starts
        self.laplace = laplace
        self.categorical = categorical
        self.random_state = random_state

    def fit(self, X: TableLike, y: LabelsLike) -> Self:
        """Select columns of `X`, of shape (n_samples, n_features), and fit their naive Bayes to `y`."""
        laplace = options.non_negative("laplace", self.laplace)
        table, numbers, classes = training_data(X, y, self.categorical)
        if isinstance(self.n_starts, str) and self.n_starts == "auto":
            n_starts = math.ceil(math.log2(table.n_rows * table.n_features))
        else:
            n_starts = options.whole_number("n_starts", self.n_starts)
        require_memory(20.0 * table.n_rows * len(classes), f"scoring {len(classes):,} classes in every row")
        stream = stream_for(self.random_state)
        binned = discretize(table, numbers, len(classes))
        tables = count_tables(binned, numbers, len(classes), laplace)
        candidates = candidate_columns(table) & tables.informative()
        chosen, self.cost_ = search(Subset(tables, binned.codes), candidates, n_starts, stream)
        warn_if_empty(chosen, self)
        self.model_ = tables.model(table.schema, classes, binned, chosen)
        return self
