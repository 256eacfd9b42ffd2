"""Several classifiers on the same folds."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state

from snb import baselines as rivals
from snb._data.dask_input import gathered
from snb._data.doubts import Doubts, gathering, warn
from snb._data.frames import as_grid, is_sparse, native
from snb._data.groups import group_labels
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.labels import as_labels
from snb._data.splits import CrossValidation, check_cv, implies_no_structure, list_splits
from snb._estimators.cv import SparseNBCV
from snb._estimators.naive import NaiveBayes
from snb._estimators.sparse import SparseNB
from snb._evaluation.cross_validation import evaluate
from snb._runtime.options import flag, listed

_CLASSIC = "Classic NB"
_NOT_MEASURES = ("method", "run", "fold", "feasible", "n_features", "fit_time")


def _baselines(categorical: Any) -> dict[str, Any]:
    kinds = (rivals.CFS, rivals.Boruta, rivals.SelectiveNB, rivals.Lasso)
    classic = NaiveBayes(discretize=True, categorical=categorical)
    return {_CLASSIC: classic, **{kind.__name__: kind(categorical=categorical) for kind in kinds}}


def _evaluate(name: str, estimator: Any, X: Any, y: Any, said: Doubts, **options: Any) -> pd.DataFrame:
    """`evaluate`, with each of its warnings given once and under the method's name.

    Doubts about the data are given once for all methods; `said` holds those given so far.
    """
    with warnings.catch_warnings(record=True) as caught, gathering() as doubts:
        warnings.simplefilter("always")
        folds = evaluate(estimator, X, y, **options)
    for message, category in dict.fromkeys((str(each.message), each.category) for each in caught):
        warnings.warn(f"{name}: {message}", category, stacklevel=3)
    for topic, message in doubts.items():
        if topic not in said:
            warn(said.setdefault(topic, message), topic)
    return folds


def _repeatable(cv: Any, X: Any, y: Any, groups: Any) -> Any:
    """A checked `cv` that splits alike each time. Known splitters stay so, as `confidence` refuses a list."""
    if not implies_no_structure(cv):
        return list_splits(cv, X, as_labels(y, X.shape[0]), group_labels(groups, X.shape[0]))
    if not isinstance(state := getattr(cv, "random_state", 0), int | np.integer):
        cv = copy(cv)
        cv.random_state = check_random_state(state).randint(2**30)
    return cv


def compare(
    X: TableLike,
    y: LabelsLike,
    estimators: Mapping[str, BaseEstimator] | None = None,
    *,
    baselines: bool = True,
    categorical: Categorical = "auto",
    runs: int = 1,
    folds: int = 10,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    cv: CrossValidation | None = None,
    groups: LabelsLike | None = None,
    sample_weight: ArrayLike | None = None,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Cross-validate the sparse naive Bayes, the classic one and the four rivals on the same folds.

    Parameters
    ----------
    X : frame, array-like or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    estimators : dict of name to classifier, optional
        What to compare; by default `{"SparseNB": SparseNB()}`, or `SparseNBCV` for a sparse matrix.
    baselines : bool, default True
        Whether to add "Classic NB", "CFS", "Boruta", "SelectiveNB" and "Lasso". An entry of `estimators`
        replaces the baseline of its name. A baseline that refuses the data is left out with a warning.
    categorical : "auto", list of names or positions, or mask, default "auto"
        Passed to the baselines and the default estimator; given estimators keep their own options.
    runs : int, default 1
    folds, random_state, n_jobs, cv, groups, sample_weight, verbose
        As for `evaluate`. The four rivals take no weights, so `sample_weight` leaves them out.

    Returns
    -------
    DataFrame
        One row a method and fold: `method`, then the columns of `evaluate`. Every method is given the same
        training rows. `snb.plot.comparison` draws the result.

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("wine")
    >>> snb.compare(X, y, folds=3)["method"].unique().tolist()
    ['Classic NB', 'SparseNB', 'CFS', 'Boruta', 'SelectiveNB', 'Lasso']
    """
    if estimators is None:
        kind = SparseNBCV if is_sparse(X) else SparseNB
        estimators = {kind.__name__: kind(categorical=categorical)}
    if not isinstance(estimators, Mapping) or not all(hasattr(each, "fit") for each in estimators.values()):
        raise ValueError("estimators must map names to classifiers, as in {'sparse': SparseNB()}")
    added = _baselines(categorical) if flag("baselines", baselines) else {}
    if not estimators and not added:
        raise ValueError("estimators is empty and baselines is False, so there is nothing to compare")
    if random_state is None:  # drawn once, so that the folds are still the same for all
        random_state = int(np.random.default_rng().integers(2**30))
    options: dict[str, Any] = {"runs": runs, "folds": folds, "random_state": random_state, "n_jobs": n_jobs}

    X, y, sample_weight, groups = gathered(X, y, sample_weight, groups)
    X, y = as_grid(X, sparse=True), native(y)  # a lazy frame is computed once
    cv = None if cv is None else _repeatable(check_cv(cv), X, y, groups)
    options |= {"cv": cv, "groups": groups, "sample_weight": sample_weight}
    said: Doubts = {}
    results: dict[str, pd.DataFrame] = {}
    for name in {**estimators, **added}:  # the given ones first, so that a mistake in them shows at once
        try:
            estimator = estimators[name] if name in estimators else added[name]
            results[name] = _evaluate(name, estimator, X, y, said, verbose=verbose, **options)
        except (TypeError, ValueError) as error:
            is_refusal = isinstance(error, ValueError) or is_sparse(X)
            if name in estimators or not results or not is_refusal:
                raise
            warnings.warn(f"{name} is left out: {error}", stacklevel=2)
    names = sorted(results, key=lambda name: name != _CLASSIC)
    stacked = pd.concat([results[name] for name in names], keys=names, names=["method"])
    return stacked.reset_index("method").reset_index(drop=True)


def measure_by_fold(folds: pd.DataFrame, measure: str) -> pd.Series:
    """A column of `compare`'s result, or a measure that follows from its recalls and precisions."""
    known = [column for column in folds.columns if column not in _NOT_MEASURES]
    if measure in known:
        return folds[measure]
    recalls = [column for column in known if str(column).startswith("recall:")]
    if measure == "balanced_accuracy" and recalls:
        return folds[recalls].mean(axis=1)
    kind, _, label = str(measure).partition(":")
    if kind == "f1" and f"recall:{label}" in known:
        recall, precision = folds[f"recall:{label}"], folds[f"precision:{label}"]
        return (2 * recall * precision / (recall + precision)).mask(recall == 0, 0.0)
    raise ValueError(
        f"measure must be 'balanced_accuracy', 'f1:LABEL' or one of {listed(known)}, not {measure!r}"
    )


def summarise(folds: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """One row a method: means over its feasible folds, the median `fit_time`, and its `infeasible` folds.

    The median is not moved by a first fit that has to load or compile kernels.
    """
    method = folds["method"]
    values = pd.DataFrame({name: measure_by_fold(folds, name) for name in measures})
    means = values.assign(n_features=folds["n_features"]).groupby(method, sort=False).mean()
    return means.assign(
        fit_time=folds["fit_time"].groupby(method).median(),
        infeasible=(~folds["feasible"]).groupby(method).sum(),
    )
