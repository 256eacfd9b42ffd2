"""The paper's repeated cross-validation, for any classifier."""

from __future__ import annotations

import time
import warnings
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline

from snb._data.doubts import Doubts, gathering, warn
from snb._data.frames import as_grid, take_rows
from snb._data.inputs import LabelsLike, TableLike
from snb._data.labels import Classes, as_labels, learn_labels
from snb._decision.auc import auc
from snb._decision.constraints import InfeasibleError
from snb._decision.measures import Tally, standard_measures
from snb._runtime.arrays import Codes
from snb._runtime.options import whole_number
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


def _ranking(model: Any, X: Any, y: Codes, classes: Classes) -> dict[str, float]:
    """AUC and log loss, as far as the model gives scores or probabilities."""
    has_probabilities = hasattr(model, "predict_proba")
    if not (has_probabilities or hasattr(model, "decision_function")):
        return {}
    given = np.asarray(model.predict_proba(X) if has_probabilities else model.decision_function(X))
    scores = np.zeros((len(y), len(classes)))  # a class too rare to be in the training rows keeps 0
    known = classes.encode(model.classes_, len(model.classes_), "classes_")
    scores[:, known] = np.column_stack([-given, given]) if given.ndim == 1 else given
    found = {"auc": auc(y, scores)}
    if has_probabilities:
        found["log_loss"] = -np.log(np.maximum(scores[np.arange(len(y)), y], 1e-15)).mean()
    return found


def _run_fold(model: Any, X: Any, y: Any, classes: Classes, test: NDArray[np.intp]) -> dict[str, Any]:
    train = np.setdiff1d(np.arange(len(y)), test)
    X_train, y_train = take_rows(X, train), take_rows(y, train)
    began = time.perf_counter()
    try:
        model.fit(X_train, y_train)
    except InfeasibleError:
        return {"feasible": False, "fit_time": time.perf_counter() - began}
    row = {"feasible": True, "fit_time": time.perf_counter() - began, "n_features": _feature_count(model)}
    X_test, truth = take_rows(X, test), classes.encode(take_rows(y, test), len(test), "y")
    predicted = classes.encode(np.ravel(model.predict(X_test)), len(test), "the prediction")
    tally = Tally.of(truth, predicted, len(classes))
    row |= {measure.name: float(measure.of_tally(tally)[0]) for measure in standard_measures(classes)}
    return row | _ranking(model, X_test, truth, classes)


def _run_quietly(*fold: Any) -> tuple[dict[str, Any], Doubts]:
    """A fold's row, and its doubts about the data, which most folds will share."""
    with gathering() as doubts:
        return _run_fold(*fold), doubts


def evaluate(
    estimator: BaseEstimator,
    X: TableLike,
    y: LabelsLike,
    runs: int = 10,
    folds: int = 10,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    *,
    verbose: bool | None = None,
) -> pd.DataFrame:
    """Cross-validate a classifier `runs` times over `folds` stratified folds.

    Parameters
    ----------
    estimator : scikit-learn classifier
        A `random_state` left at None is seeded anew for each fold, so results repeat.
    X : frame or array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    runs, folds : int, default 10
    random_state : int or None, default 0
        Run r, from 0, uses `StratifiedKFold(folds, shuffle=True, random_state=random_state + r)`.
    n_jobs : int, optional
        Folds to run at once, through joblib; inside `joblib.parallel_config(backend="dask")`, on Dask.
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
    runs, folds = whole_number("runs", runs), whole_number("folds", folds, 2)
    thread_count(n_jobs)
    if random_state is None:
        random_state = int(np.random.default_rng().integers(2**30))
    seed = whole_number("random_state", random_state, 0)
    grid = as_grid(X)
    labels = as_labels(y, len(grid))
    numbers, classes = learn_labels(labels, len(grid))
    if folds > (most := np.bincount(numbers).max()):
        raise ValueError(f"folds={folds} is more than the {most} rows of the largest class")
    places = [(run, fold) for run in range(runs) for fold in range(folds)]
    splitters = (StratifiedKFold(folds, shuffle=True, random_state=seed + run) for run in range(runs))
    tests = (test for splitter in splitters for _, test in splitter.split(numbers, numbers))
    tasks = (
        joblib.delayed(_run_quietly)(
            _seeded(estimator, (seed * folds + i) % 2**31), grid, labels, classes, test
        )
        for i, test in enumerate(tests)
    )
    rows = []
    doubts: Doubts = {}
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
