"""The paper's repeated cross-validation, for any classifier."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from snb._data.dask_input import gathered
from snb._data.copies import ADVICE
from snb._data.doubts import Doubts, gathering, warn
from snb._data.frames import as_grid, take_rows
from snb._data.groups import PARTED, check_groups, group_labels
from snb._data.inputs import LabelsLike, TableLike
from snb._data.labels import Classes, as_labels, learn_labels
from snb._data.splits import CrossValidation, Split, check_cv, divides, list_splits
from snb._data.weights import at, check_weights
from snb._decision.auc import auc
from snb._decision.constraints import InfeasibleError
from snb._decision.measures import Tally, standard_measures
from snb._estimators.cv import SparseNBCV
from snb._estimators.sampling import require_no_structure
from snb._evaluation.splitting import copies_in, fit_arguments, parts, repeated_splits
from snb._runtime.arrays import Codes, Floats
from snb._runtime.options import listed, whole_number
from snb._runtime.progress import bar
from snb._runtime.threads import thread_count
from snb._runtime.workers import run_tasks


def _feature_count(model: Any) -> float:
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, Pipeline):
        return _feature_count(model[-1])
    if hasattr(model, "get_support"):
        return int(np.count_nonzero(model.get_support()))
    return getattr(model, "n_features_in_", np.nan)


def _seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy in which every `random_state` left at None is `seed`."""
    model = clone(estimator)
    options = model.get_params()
    unset = [key for key in options if key.split("__")[-1] == "random_state" and options[key] is None]
    return model.set_params(**dict.fromkeys(unset, seed))


def _ranking(model: Any, X: Any, y: Codes, classes: Classes, weights: Floats | None) -> dict[str, float]:
    """AUC and log loss, as far as the model gives scores or probabilities."""
    has_probabilities = hasattr(model, "predict_proba")
    if not (has_probabilities or hasattr(model, "decision_function")):
        return {}
    given = np.asarray(model.predict_proba(X) if has_probabilities else model.decision_function(X))
    scores = np.zeros((len(y), len(classes)))  # a class too rare to be in the training rows keeps 0
    known = classes.encode(model.classes_, len(model.classes_), "classes_")
    scores[:, known] = np.column_stack([-given, given]) if given.ndim == 1 else given
    found = {"auc": auc(y, scores, weights)}
    if has_probabilities:
        found["log_loss"] = -np.average(
            np.log(np.maximum(scores[np.arange(len(y)), y], 1e-15)), weights=weights
        )
    return found


def _run_fold(
    model: Any,
    X: Any,
    y: Any,
    classes: Classes,
    split: Split,
    weights: Floats | None,
    keywords: dict[str, Any],
) -> dict[str, Any]:
    """`weights` and each of the `keywords` of `fit` have a value for every row."""
    (train, test), weights = split, at(weights, split[1])
    X_train, y_train = take_rows(X, train), take_rows(y, train)
    began = time.perf_counter()
    try:
        model.fit(X_train, y_train, **{key: values[train] for key, values in keywords.items()})
    except InfeasibleError:
        return {"feasible": False, "fit_time": time.perf_counter() - began}
    row = {"feasible": True, "fit_time": time.perf_counter() - began, "n_features": _feature_count(model)}
    if weights is not None and not weights.any():
        return row
    X_test, truth = take_rows(X, test), classes.encode(take_rows(y, test), len(test), "y")
    predicted = classes.encode(np.ravel(model.predict(X_test)), len(test), "the prediction")
    tally = Tally.of(truth, predicted, len(classes), weights)
    row |= {measure.name: float(measure.of_tally(tally)[0]) for measure in standard_measures(classes)}
    return row | _ranking(model, X_test, truth, classes, weights)


def _fold_name(run: int, fold: int, trained: Codes, classes: Classes) -> str:
    """A fold as the result numbers it, with any classes that are not among those it is `trained` on."""
    absent = [classes.values[k] for k in np.flatnonzero(np.bincount(trained, minlength=len(classes)) == 0)]
    lack = f", whose {len(trained):,} training rows have none of class {listed(absent)}" if absent else ""
    return f"in fold {fold} of run {run}{lack}"


def _run_quietly(name: str, is_routed: bool, *fold: Any) -> tuple[dict[str, Any], Doubts]:
    """A fold's row, and its doubts about the data, which most folds will share. Errors get its `name`."""
    try:
        with gathering() as doubts, config_context(enable_metadata_routing=is_routed):
            return _run_fold(*fold), doubts
    except Exception as error:
        if type(error) is ValueError:
            raise ValueError(f"{name}: {error}") from error
        error.add_note(name)
        raise


def evaluate(
    estimator: BaseEstimator,
    X: TableLike,
    y: LabelsLike,
    runs: int = 10,
    folds: int = 10,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    *,
    cv: CrossValidation | None = None,
    groups: LabelsLike | None = None,
    sample_weight: ArrayLike | None = None,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Cross-validate a classifier `runs` times over `folds` stratified folds.

    Parameters
    ----------
    estimator : scikit-learn classifier
        A `random_state` left at None is seeded anew for each fold, so results repeat.
    X : frame, array-like or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    runs, folds : int, default 10
    random_state : int or None, default 0
        Run r, from 0, uses `StratifiedKFold(folds, shuffle=True, random_state=random_state + r)`.
    n_jobs : int, optional
        Folds to run at once, through joblib; inside `joblib.parallel_config(backend="dask")`, on Dask.
    cv : int, splitter or list of (train, test) positions, optional
        A number stands for `folds`. Any other splits, such as `TimeSeriesSplit()`, are made in place of
        `runs` and `folds`, and are numbered as the folds of run 0. `confidence` is refused with those
        that `SparseNBCV` refuses it with.
    groups : array-like of shape (n_samples,), optional
        A label shared by rows that are not independent. A group stays in one fold, and the estimator is
        given the groups if it takes them. If `cv` divides a group, a warning says that the figures are
        for known groups, not new ones.
    sample_weight : array-like of shape (n_samples,), optional
        Given to the estimator, which must take it, and used in every measure.
    verbose : bool or None, default None
        Whether to show a progress bar; None shows it for long work on a terminal.

    Returns
    -------
    DataFrame
        One row a fold: `run`, `fold`, `feasible`, `accuracy`, `auc`, `log_loss`, `recall:LABEL` and
        `precision:LABEL` for each class, `n_features`, and `fit_time` in seconds. A fold in which no model
        met the constraints keeps its row, with `feasible` False and NaN measures.

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("wine")
    >>> snb.evaluate(snb.SparseNB(), X, y, runs=2, folds=5).shape
    (10, 14)
    """
    cv = None if cv is None else check_cv(cv)
    if isinstance(cv, int):
        folds = cv
        cv = None
    runs, folds = whole_number("runs", runs), whole_number("folds", folds, 2)
    thread_count(n_jobs)
    if random_state is None:
        random_state = int(np.random.default_rng().integers(2**30))
    seed = whole_number("random_state", random_state, 0)
    X, y, sample_weight, groups = gathered(X, y, sample_weight, groups)
    grid = as_grid(X, sparse=True)  # an estimator that takes no sparse matrix says so itself
    n_rows = grid.shape[0]
    labels = as_labels(y, n_rows)
    numbers, classes = learn_labels(labels, n_rows)
    weights, units = check_weights(sample_weight, n_rows), check_groups(groups, n_rows)
    keywords, is_routed = fit_arguments(estimator, units, weights)

    doubts: Doubts = {}
    copies = copies_in(grid, numbers)
    splits: Iterable[Split]
    if cv is None:
        if copies is not None and (units is None or copies.joined(units).max() < units.max()):
            units = copies.joined(units)
            doubts["copies"] = f"{copies.describe(classes)}, so they are kept in one fold; {ADVICE}"
        if units is not None and folds > units.max() + 1:
            raise ValueError(f"folds={folds} is more than the {units.max() + 1} groups")
        if units is None and folds > (most := np.bincount(numbers).max()):
            raise ValueError(f"folds={folds} is more than the {most} rows of the largest class")
        places = [(run, fold) for run in range(runs) for fold in range(folds)]
        splits = repeated_splits(numbers, units, runs, folds, seed)
    else:
        if any(isinstance(each, SparseNBCV) and each.confidence is not None for each in parts(estimator)):
            require_no_structure(cv)
        splits = list_splits(cv, grid, labels, group_labels(groups, n_rows))
        if units is not None and divides(splits, units):
            doubts[PARTED] = PARTED
        places = [(0, fold) for fold in range(len(splits))]
        if copies is not None and divides(splits, copies.groups):
            doubts["divided"] = (
                f"{copies.describe(classes)}, and cv tests rows on their own copies, "
                f"which flatters the model; {ADVICE}"
            )
    tasks = (
        joblib.delayed(_run_quietly)(
            _fold_name(*places[i], numbers[split[0]], classes),
            is_routed,
            _seeded(estimator, (seed * folds + i) % 2**31),
            grid,
            labels,
            classes,
            split,
            weights,
            keywords,
        )
        for i, split in enumerate(splits)
    )
    rows = []
    with bar(len(places), type(estimator).__name__, "fold", verbose) as progress:
        results = run_tasks(tasks, n_jobs)
        for (run, fold), (row, own_doubts) in zip(places, results, strict=True):
            rows.append({"run": run, "fold": fold, **row})
            doubts = own_doubts | doubts
            progress.update()
    for topic, message in doubts.items():
        warn(message, topic)
    accuracy, *each_class = (measure.name for measure in standard_measures(classes))
    columns = ["run", "fold", "feasible", accuracy, "auc", "log_loss", *each_class, "n_features", "fit_time"]
    frame = pd.DataFrame(rows, columns=columns)
    if infeasible := int((~frame["feasible"]).sum()):
        message = f"{infeasible} of {len(frame)} folds are infeasible; their measures are NaN"
        warnings.warn(message, stacklevel=2)
    return frame
