"""The paper's sparse naive Bayes."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.columns import Columns, check_keep
from snb._data.copies import ADVICE, find_copies
from snb._data.doubts import warn
from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._data.weights import as_row_counts, check_weights
from snb._decision.constraints import Constraints
from snb._decision.goal import Goal
from snb._decision.measures import Scoring
from snb._estimators.bayes import SearchedClassifier
from snb._estimators.sampling import Sample, training_sample
from snb._estimators.saving import Diagnostic
from snb._model.counting import binned_terms, plain_model
from snb._model.search_record import candidate_frame
from snb._paper import algorithm
from snb._paper.clustering import LINKAGES, Tree
from snb._paper.dependence.matrix import check_measure
from snb._paper.split import append_validation, draw_validation, draw_validation_groups
from snb._paper.subsets import check_cuts
from snb._rcompat.random import RandomStream, stream_for
from snb._runtime import options
from snb._runtime.arrays import Floats, Ints, Mask
from snb._runtime.limits import require_pairwise_room
from snb._runtime.progress import stages
from snb._runtime.threads import thread_count


def _draw_validation(sample: Sample, share: float, stream: RandomStream, has_floors: bool) -> Mask:
    """Mark the validation rows. Copies are split as R splits them, so a floor on them draws a warning."""
    y, classes = sample.y, sample.classes
    if sample.groups is not None:
        return draw_validation_groups(y, classes, sample.groups, sample.weights, share, stream)
    if has_floors and (copies := find_copies(sample.table, y)) is not None:
        warn(f"{copies.describe(classes)}, so the validation rows flatter the model; {ADVICE}", "copies")
    return draw_validation(y, len(classes), share, stream)


def _joined_weights(sample: Sample, sample_weight_val: ArrayLike | None, n_val: int) -> Floats:
    """The weights of the training rows and then of the given validation rows; 1 where none are given."""
    own = as_row_counts(check_weights(sample_weight_val, n_val, "sample_weight_val"))
    parts = ((sample.weights, len(sample.y)), (own, n_val))
    return np.concatenate([np.ones(n) if weights is None else weights for weights, n in parts])


class SparseNB(SearchedClassifier):
    """Sparse naive Bayes: Algorithm 1 of Blanquero et al. (2021).

    Features are binned by MDLP and clustered by their dependence within the classes. Subsets with at most
    one feature a cluster are drawn at cuts of the tree, and the best on validation rows is kept.

    Parameters
    ----------
    scoring : str, array-like or callable, default "accuracy"
        What to maximise: "accuracy", "balanced_accuracy", "auc", "recall:LABEL", "precision:LABEL",
        "f1:LABEL", a cost matrix (true class by predicted class), a scikit-learn scorer or its name,
        `f(y_true, y_pred)` or `f(y_true, y_score)`.
    constraints : list of str or Constraint, optional
        Floors to meet on the validation rows, such as "recall:+ > 0.85".
    dependence : str or callable, default "mi"
        "mi" on the bins; or "pearson", "spearman", "hoeffding", "mic", "dcor" or `f(x, y)` on raw values.
    linkage : str, default "average"
        Any method of R's `hclust`.
    n_cuts : "auto", int or list of float, default "auto"
        The paper's C: a number of cuts spread evenly over the merges ("auto" is 100), or their heights.
    n_draws : int, default 25
        The paper's S: the most combinations to take at a cut.
    keep_probability : "auto" or float, default "auto"
        The paper's q: the chance that a feature of a combination is kept. "auto" is 0.4 when at least a
        fifth of the dependence matrix is above 0.1, and otherwise 0.6.
    keep : list of names or positions, optional
        Features that must be in the model. They are added to every subset.
    validation_fraction : float, default 1/3
        The share of each class to validate on.
    laplace : float, default 0
        Added to every count. A probability that is still 0 becomes 0.001.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.
    refit : bool, default False
        Whether to refit the cuts and tables of the chosen subset on all rows.
    random_state : int, RandomState or Generator, optional
        An integer gives the draws that R makes after `set.seed` with it.
    n_jobs : int, optional
        Threads; None is one and -1 all cores. The result does not depend on it.
    verbose : bool or None, default False
        Whether to show progress; None shows it for a long fit on a terminal.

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
    dependence_ : ndarray of shape (n_features, n_features)
        The paper's M.
    tree_ : object
        The clustering, as `snb.r.hclust` returns it.
    keep_probability_ : float
        The q that was used.
    candidates_ : DataFrame
        One row a subset.
    search_ : object
        What `candidates_` shows, as arrays, with the names of the `objective` and the `floors`.
    validation_rows_ : ndarray of int
        The positions of the validation rows; those of `X_val` count on from the end of `X`.

    References
    ----------
    Blanquero, R., Carrizosa, E., Ramírez-Cobo, P. and Sillero-Denamiel, M. R. (2021). Variable selection for
    Naïve Bayes classification. Computers & Operations Research. doi:10.1016/j.cor.2021.105456

    Fayyad, U. M. and Irani, K. B. (1993). Multi-interval discretization of continuous-valued attributes for
    classification learning. Proceedings of the 13th International Joint Conference on Artificial
    Intelligence.

    Examples
    --------
    >>> from snb import SparseNB
    >>> from snb.datasets import load_example
    >>> X, y = load_example("breast_cancer")
    >>> model = SparseNB(constraints=["recall:malignant > 0.9"], random_state=1).fit(X, y)
    >>> model.predict(X[model.selected_features_].head(2)).tolist()
    ['malignant', 'malignant']
    """

    dependence_ = Diagnostic[Floats]()
    tree_ = Diagnostic[Tree]()
    keep_probability_ = Diagnostic[float]()

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(
        self,
        *,
        scoring: Scoring = "accuracy",
        constraints: Constraints = None,
        dependence: str | Callable[[Floats, Floats], float] = "mi",
        linkage: str = "average",
        n_cuts: Literal["auto"] | int | Sequence[float] | Floats = "auto",
        n_draws: int = 25,
        keep_probability: float | Literal["auto"] = "auto",
        keep: Columns = None,
        validation_fraction: float = 1 / 3,
        laplace: float = 0.0,
        categorical: Categorical = "auto",
        refit: bool = False,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool | None = False,
    ) -> None:
        self.scoring = scoring
        self.constraints = constraints
        self.dependence = dependence
        self.linkage = linkage
        self.n_cuts = n_cuts
        self.n_draws = n_draws
        self.keep_probability = keep_probability
        self.keep = keep
        self.validation_fraction = validation_fraction
        self.laplace = laplace
        self.categorical = categorical
        self.refit = refit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _settings(self, sample: Sample) -> algorithm.Settings:
        keep = None
        if not (isinstance(self.keep_probability, str) and self.keep_probability == "auto"):
            keep = options.fraction("keep_probability", self.keep_probability, one_allowed=True)
        return algorithm.Settings(
            goal=Goal(self.scoring, self.constraints, sample.classes),
            dependence=self.dependence,
            linkage=options.one_of("linkage", self.linkage, LINKAGES),
            cuts=check_cuts(self.n_cuts),
            n_draws=options.whole_number("n_draws", self.n_draws),
            keep_probability=keep,
            laplace=options.non_negative("laplace", self.laplace),
            threads=thread_count(self.n_jobs),
            required=check_keep(self.keep, sample.table.schema),
        )

    def fit(
        self,
        X: TableLike,
        y: LabelsLike,
        sample_weight: ArrayLike | None = None,
        groups: LabelsLike | None = None,
        *,
        X_val: TableLike | None = None,
        y_val: LabelsLike | None = None,
        sample_weight_val: ArrayLike | None = None,
    ) -> Self:
        """Select features and fit their naive Bayes.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            How many rows each row stands for. A mean below 1 is scaled up to 1.
        groups : array-like of shape (n_samples,), optional
            A label shared by rows that are not independent, such as one patient's. A group trains
            or validates as a whole.
        X_val : frame or array-like, optional
            Rows to validate on, in place of a share of `X`.
        y_val, sample_weight_val : array-like, optional
            Their classes and weights.

        Raises
        ------
        InfeasibleError
            If no subset meets the constraints.
        """
        if (X_val is None) != (y_val is None):
            raise ValueError("X_val and y_val must be given together")
        if X_val is None and sample_weight_val is not None:
            raise ValueError("sample_weight_val needs X_val and y_val")
        if X_val is not None and groups is not None:
            raise ValueError("groups only guide the drawing of validation rows, so leave them out with X_val")
        refit = options.flag("refit", self.refit)
        share = options.fraction("validation_fraction", self.validation_fraction)
        sample = training_sample(X, y, self.categorical, sample_weight, groups)
        table, numbers, classes, weights, rows = (
            sample.table,
            sample.y,
            sample.classes,
            sample.weights,
            sample.rows,
        )
        require_pairwise_room(table.n_features)
        check_measure(self.dependence, table)
        settings, stream = self._settings(sample), stream_for(self.random_state)
        if X_val is None:
            held = _draw_validation(sample, share, stream, has_floors=bool(settings.goal.floors))
        else:
            owner = type(self).__name__
            table, numbers, held = append_validation(table, numbers, classes, X_val, y_val, owner)
            rows = np.append(rows, len(sample.given[1]) + np.arange(held.sum()))
            if weights is not None or sample_weight_val is not None:
                weights = _joined_weights(sample, sample_weight_val, int(held.sum()))

        with stages(algorithm.STAGES, self.verbose) as begin:
            found = algorithm.search(table, numbers, classes, held, settings, stream, begin, weights)
        model = found.model
        if not model.terms:
            warnings.warn(
                "no feature has more than one bin; the model predicts the largest class", stacklevel=2
            )
        elif refit:
            chosen = table.subset(list(model.columns))
            terms = binned_terms(chosen, numbers, len(classes), settings.laplace, settings.threads, weights)
            model = plain_model(table.schema, classes, numbers, terms, weights)
        record = replace(found.record, held_out_rows=rows[found.record.held_out_rows])
        self.dependence_, self.tree_, self.search_ = found.dependence, found.tree, record
        self.keep_probability_, self.model_ = found.keep_probability, model
        return self

    @property
    def candidates_(self) -> pd.DataFrame:
        """The subsets in the order drawn: `cut`, `size`, `features`, `score`, each measure on the
        validation rows, `feasible` and `selected`. The set of all features has no cut."""
        return candidate_frame(self.search_, self._schema.names)

    @property
    def validation_rows_(self) -> Ints:
        """The positions of the validation rows."""
        return self.search_.held_out_rows
