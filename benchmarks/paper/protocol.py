"""The paper's protocol: ten folds a run, each split again into training and validation rows."""

from __future__ import annotations

import time
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import StratifiedKFold

import snb
from snb._data.frames import take_rows
from snb._data.labels import learn_labels
from snb._evaluation.cross_validation import _run_fold, _seeded
from snb._paper.split import draw_validation
from snb._rcompat.random import stream_for
from support import paper_data

FOLDS = 10
CUTS = ("all rows", "training rows")

load = lru_cache(maxsize=2)(paper_data.load)


def keep_probability(name: str) -> float:
    """The q that the paper states for a data set."""
    return 0.6 if name in ("waveform", "german", "page_blocks") else 0.4


class OnTrainingRows(ClassifierMixin, BaseEstimator):
    """Fits `estimator` on the two thirds of the rows that a `SparseNB` with the same seed trains on."""

    def __init__(self, estimator: Any, random_state: int | None = None) -> None:
        self.estimator = estimator
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        numbers, classes = learn_labels(y, len(X))
        rows = np.flatnonzero(~draw_validation(numbers, len(classes), 1 / 3, stream_for(self.random_state)))
        self.best_estimator_ = _seeded(self.estimator, self.random_state or 0)
        self.classes_ = self.best_estimator_.fit(take_rows(X, rows), take_rows(y, rows)).classes_
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        return self.best_estimator_.predict(X)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        return self.best_estimator_.predict_proba(X)


def classic(categorical: Any = "auto") -> OnTrainingRows:
    return OnTrainingRows(snb.NaiveBayes(discretize=True, categorical=categorical))


def with_cuts(cuts: str, X: Any, y: Any) -> tuple[Any, Any]:
    """The features and their `categorical` option. Cuts from all rows have seen the test rows' labels."""
    if cuts == "training rows":
        return X, "auto"
    return snb.MDLPDiscretizer().fit_transform(X, y), np.ones(X.shape[1], dtype=bool)


def folds_of(y: Any, run: int) -> list[tuple[int, NDArray[np.intp]]]:
    """Each fold's seed and test rows, as in run `run` of `snb.evaluate`."""
    numbers, _ = learn_labels(y, len(y))
    splits = StratifiedKFold(FOLDS, shuffle=True, random_state=run).split(numbers, numbers)
    return [(run * FOLDS + fold, test) for fold, (_, test) in enumerate(splits)]


def cross_validate(estimator: Any, X: Any, y: Any, run: int) -> pd.DataFrame:
    """One run of `snb.evaluate`, with the CPU seconds that each fold took to fit and test."""
    _, classes = learn_labels(y, len(X))
    rows = []
    for fold, (seed, test) in enumerate(folds_of(y, run)):
        began = time.process_time()
        split = np.delete(np.arange(len(X)), test), test
        row = _run_fold(_seeded(estimator, seed), X, y, classes, split, weights=None, keywords={})
        rows.append({"fold": fold, **row, "cpu_time": time.process_time() - began})
    return pd.DataFrame(rows)
