"""Sparse naive Bayes selected on out-of-fold terms."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from snb._data.columns import Columns, check_keep
from snb._data.frames import as_grid
from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._data.splits import CrossValidation
from snb._decision.constraints import Constraints
from snb._decision.goal import Goal
from snb._decision.measures import Scoring
from snb._decision.priors import Priors
from snb._estimators.bayes import SearchedClassifier
from snb._estimators.lazy import lazy_on_dask
from snb._estimators.long_tables import comes_in_parts, is_long, search_long_table, surveyed
from snb._estimators.sampling import Sample, cv_sampling, training_sample
from snb._large.sample import all_rows, is_worth_sampling
from snb._model.directions import directions
from snb._model.model import Model
from snb._model.search_record import SearchRecord, candidate_frame
from snb._model.summary import Summary
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.arrays import Floats, Ints
from snb._runtime.progress import stages
from snb._runtime.threads import thread_count
from snb._weighted import training
from snb._weighted.bin_options import Monotone, SpecialValues, check_bin_options
from snb._weighted.pairs import Pairs, check_pairs


class SparseNBCV(SearchedClassifier):
    """Sparse, weighted naive Bayes, selected by cross-validation: the estimator to use for new work.

    Each row is scored by tables that were fitted without it. Features and their weights are chosen to
    minimise the log loss of those scores. The tables are then corrected together, and pairs of features
    are added if asked for, as far as held-out rows gain by it. `scoring` and `constraints`
    set an offset for each class, which moves `predict` but not `predict_proba`.

    In a long table (over 120,000 rows with two classes) a sample chooses the terms and their bins, and the
    tables are then fitted to all rows.

    Parameters
    ----------
    scoring : str, array-like or callable, default "accuracy"
        What the offsets maximise. It takes all that `SparseNB` takes.
    constraints : list of str or Constraint, optional
        Floors to meet out of fold, such as "recall:+ >= 0.85". A lone recall floor is always met.
    confidence : float, optional
        The chance, at least, that all recall floors also hold on new rows from the same population.
        A third of each floored class is then held out, and used only to set the offsets.
    max_features : int, optional
        The most columns to use, those in pairs included. Fewer are used if more do not pay.
    weighted : bool, default True
        Whether each feature has its own positive weight. If False they share one, which keeps a plain
        subset of counted tables and only tempers its probabilities.
    joint : bool, default True
        Whether to correct each feature's table in view of the others. If False each is counted alone.
    pairs : int, "auto" or list of pairs of columns, default 0
        Terms of two features, each a small grid. A count is the most to search for, and "auto" takes all that
        pay for their place, which is the choice for accuracy. Listed pairs, by name or position, are always
        in the model, and no others.
    max_bins : int, optional
        The most bins of a feature in any term, besides its missing and special values. Fewer are used if more
        do not pay, cuts are round numbers, and levels of like effect share a bin.
    monotone : "auto" or dict, optional
        For two classes. By column, "increasing", "decreasing" or "auto": how the probability of the last of
        `classes_` must move with it, for every row. "auto" alone lets the data choose a direction for every
        number, date and ordered category.
    special_values : list of numbers, or dict of lists by column, optional
        Codes, such as -999, that get a bin each and take no part in cuts, smoothing or `monotone`.
    keep : list of names or positions, optional
        Features that must be in the model. They count towards `max_features`.
    priors : array-like or dict, optional
        The share of each class where the model is used, in the order of `classes_` or by label.
        Probabilities, measures, floors and offsets follow them. By default they are the training rows'.
    cv : int, splitter or list of (train, test) positions, default 5
        The number of stratified folds, or any splits, such as `TimeSeriesSplit()` for rows in time order.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to take as categorical, besides those of text, category or boolean type.
    random_state : int, RandomState or Generator, optional
        Fixes the folds, the held-out rows, and the sample of a long table.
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
    weights_ : ndarray of shape (n_features,)
        What the log of each feature's table is multiplied by; 0 for a feature that is not selected.
    offsets_ : ndarray of shape (n_classes,)
        `predict` takes the class with the highest `predict_log_proba(X) + offsets_`.
    path_ : DataFrame
        For each number of features, the best model found: corrected from the chosen counted size upwards.
    search_ : object
        What `path_` shows, as arrays, with the names of the `objective` and the `floors`.
    held_out_rows_ : ndarray of int
        The positions of the rows that `confidence` held out.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal of the Royal
    Statistical Society B 57. The rule by which features are screened.

    Lou, Y., Caruana, R., Gehrke, J. and Hooker, G. (2013). Accurate intelligible models with pairwise
    interactions. Proceedings of the 19th ACM SIGKDD Conference. The search for pairs.

    Tukey, J. W. (1947). Non-parametric estimation II: statistically equivalent blocks and tolerance regions.
    Annals of Mathematical Statistics 18. The basis of `confidence`.

    Wolpert, D. H. (1992). Stacked generalization. Neural Networks 5. Weights fitted on out-of-fold scores.

    Examples
    --------
    >>> from snb import SparseNBCV
    >>> from snb.datasets import load_example
    >>> X, y = load_example("breast_cancer")
    >>> floor = "recall:malignant >= 0.95"
    >>> model = SparseNBCV(constraints=[floor], confidence=0.9, max_features=3, random_state=0).fit(X, y)
    >>> len(model.selected_features_), model.predict(X.head(2)).tolist()
    (3, ['malignant', 'malignant'])
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    _takes_sparse = True

    def __init__(
        self,
        *,
        scoring: Scoring = "accuracy",
        constraints: Constraints = None,
        confidence: float | None = None,
        max_features: int | None = None,
        weighted: bool = True,
        joint: bool = True,
        pairs: Pairs = 0,
        max_bins: int | None = None,
        monotone: Monotone = None,
        special_values: SpecialValues = None,
        keep: Columns = None,
        priors: Priors = None,
        cv: CrossValidation = 5,
        categorical: Categorical = "auto",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool | None = False,
    ) -> None:
        self.scoring = scoring
        self.constraints = constraints
        self.confidence = confidence
        self.max_features = max_features
        self.weighted = weighted
        self.joint = joint
        self.pairs = pairs
        self.max_bins = max_bins
        self.monotone = monotone
        self.special_values = special_values
        self.keep = keep
        self.priors = priors
        self.cv = cv
        self.categorical = categorical
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _settings(self, sample: Sample, cv: CrossValidation) -> training.Settings:
        schema, classes = sample.table.schema, sample.classes
        confidence, limit = self.confidence, self.max_features
        limit = None if limit is None else options.whole_number("max_features", limit)
        pairs, keep = check_pairs(self.pairs, schema, limit), check_keep(self.keep, schema)
        if limit is not None and (needed := len(pairs.given_features.union(keep))) > limit:
            raise ValueError(f"keep and pairs list {needed} columns, which is more than max_features={limit}")
        return training.Settings(
            goal=Goal(self.scoring, self.constraints, classes),
            confidence=None if confidence is None else options.fraction("confidence", confidence),
            max_features=limit,
            weighted=options.flag("weighted", self.weighted),
            joint=options.flag("joint", self.joint),
            pairs=pairs,
            keep=keep,
            sampling=cv_sampling(sample, cv, self.priors, is_promising=confidence is not None),
            bins=check_bin_options(self.max_bins, self.monotone, self.special_values, sample.table, classes),
            threads=thread_count(self.n_jobs),
        )

    def _search(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> tuple[Model, SearchRecord, Goal]:
        stream, is_in_parts = stream_for(self.random_state), comes_in_parts(X)
        if is_in_parts or is_long(X := as_grid(X, sparse=True), self.cv):
            source, survey = surveyed(self, X, y, sample_weight, groups)
            if is_worth_sampling(survey.n_rows, len(survey.classes)):
                return search_long_table(self, source, survey, self._settings, stream)
            if is_in_parts:
                X, y, sample_weight, groups, _ = all_rows(source, survey)
        sample = training_sample(X, y, self.categorical, sample_weight, groups, sparse=True)
        settings = self._settings(sample, self.cv)
        with stages(training.STAGES, self.verbose) as begin:
            model, record = training.search(sample.table, sample.y, sample.classes, settings, stream, begin)
        return model, replace(record, held_out_rows=sample.rows[record.held_out_rows]), settings.goal

    def fit(
        self,
        X: TableLike,
        y: LabelsLike,
        sample_weight: ArrayLike | None = None,
        groups: LabelsLike | None = None,
    ) -> Self:
        """Select and weigh features, fit their tables and set the decision offsets.

        Parameters
        ----------
        X : frame, array-like or sparse matrix of shape (n_samples, n_features)
            A Dask frame or array stays on its workers, and predictions for one are a lazy Dask array.
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            How many rows each row stands for; they stay together in a split. Only the ratios matter.
        groups : array-like of shape (n_samples,), optional
            A label shared by rows that are not independent, such as one patient's. A group stays in
            one fold and counts as one piece of evidence, and `confidence` is then about a new group.

        Raises
        ------
        InfeasibleError
            If no size and offsets are found that meet the constraints.
        ValueError
            If a class has too few rows for `confidence`; the message says how many it needs. Also if
            weights or `cv` void that promise.
        """
        model, record, goal = self._search(X, y, sample_weight, groups)
        objective = goal.objective
        if not model.terms:
            warnings.warn(
                "no feature predicts better than chance; the model predicts one class", stacklevel=2
            )
        elif objective.kind in ("recall", "precision") and not goal.floors:
            warnings.warn(
                f"{objective.name} alone is best when that class is always or hardly ever predicted; "
                "add a constraint on another measure",
                stacklevel=2,
            )
        self.search_, self.model_ = record, model
        return self

    predict = lazy_on_dask(SearchedClassifier.predict)
    predict_proba = lazy_on_dask(SearchedClassifier.predict_proba)
    predict_log_proba = lazy_on_dask(SearchedClassifier.predict_log_proba)
    predict_joint_log_proba = lazy_on_dask(SearchedClassifier.predict_joint_log_proba)

    def summary(self, *, full: bool = False) -> str:
        """Text on what was chosen, how it scored in the search, and each bin's evidence.

        With `full` or `max_bins` it is the whole model. Otherwise bins are pooled and a large model is
        abridged, which its first line then says.
        """
        text = super().summary(full=options.flag("full", full) or self.max_bins is not None)
        lines = directions(self.model_) if self.monotone and len(self.classes_) == 2 else []
        return Summary("\n".join([text, "", *lines])) if lines else text

    @property
    def weights_(self) -> Floats:
        """The weight of each feature's own term, or failing that of its pair; 0 if it is not selected."""
        weights = np.zeros(self.n_features_in_)
        for term in sorted(self.terms_, key=lambda term: -len(term.features)):
            weights[[self._schema.positions[name] for name in term.features]] = term.weight
        return weights

    @property
    def offsets_(self) -> Floats:
        """What `predict` adds to each class's log probability, in the order of `classes_`."""
        check_is_fitted(self)
        return self.model_.offsets.copy()

    @property
    def path_(self) -> pd.DataFrame:
        """The best model found at each size: `size`, `features`, `score`, `log_loss`, each measure out of
        fold, `feasible` and `selected`."""
        return candidate_frame(self.search_, self._schema.names)

    @property
    def held_out_rows_(self) -> Ints:
        """The positions of the rows that `confidence` held out; without it, none."""
        return self.search_.held_out_rows
