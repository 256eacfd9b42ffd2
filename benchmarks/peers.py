"""The peers' times. One that would pass `cap` seconds is timed on part of its work and scaled up."""

from __future__ import annotations

import functools
import importlib.util
import itertools
import json
import random
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import mutual_info_score
from sklearn.naive_bayes import CategoricalNB

from benchmarks.timing import best, duration, once, ratio
from snb.r._bridge import connect, scripts_folder
from support.r_json import to_json


class Time(NamedTuple):
    seconds: float
    extrapolated: bool = False

    def against(self, ours: float) -> str:
        return f"{'~' * bool(self.extrapolated)}{duration(self.seconds)} ({ratio(self.seconds / ours)})"


def _capped(items: Sequence[Any], work: Callable[[Any], object], cap: float) -> Time:
    spent, done = 0.0, 0
    for item in random.Random(0).sample(items, len(items)):
        spent, done = spent + once(functools.partial(work, item)), done + 1
        if spent > cap:
            break
    return Time(spent * len(items) / done, done < len(items))


def require_all() -> None:
    if absent := [name for name in ("fimdlp", "khiops") if not importlib.util.find_spec(name)]:
        raise SystemExit(f"the peers {', '.join(absent)} are missing; run: pip install --group bench")


def in_r(function: str, **arguments: Any) -> dict[str, Any]:
    """Call a function of time_reference.R, which times itself, so that moving the data is not counted."""
    robjects = connect(["discretization", "infotheo", "e1071", "jsonlite"])
    robjects.r["source"](str(scripts_folder() / "record.R"))
    files = [str(scripts_folder() / "sparse_nb.R"), str(Path(__file__).with_name("time_reference.R"))]
    text = robjects.r["answer_cases"](robjects.StrVector(files), function, "stats", to_json([arguments]))
    (answer,) = json.loads(text[0])["answers"]
    if "error" in answer:
        raise RuntimeError(answer["error"][0])
    return answer


def fimdlp(X: np.ndarray, y: np.ndarray, threads: int) -> Time:
    from fimdlp.mdlp import FImdlp

    return Time(best(lambda: FImdlp(n_jobs=threads).fit(X, y).transform(X)))


def sklearn_information(codes: np.ndarray, y: np.ndarray, cap: float) -> Time:
    groups = [codes[:, y == k] for k in np.unique(y)]
    pairs = list(itertools.combinations_with_replacement(range(len(codes)), 2))
    return _capped(pairs, lambda pair: [mutual_info_score(g[pair[0]], g[pair[1]]) for g in groups], cap)


def sklearn_selection(codes: np.ndarray, y: np.ndarray, n_train: int, size: int, cap: float) -> Time:
    """Forward selection of `size` features on the same split.

    Past the cap, the first step is timed on some features and scaled to all steps. Later steps fit larger
    models, so that understates the time.
    """
    split, p = [(np.arange(n_train), np.arange(n_train, len(y)))], len(codes)

    def select(width: int, steps: int) -> float:
        model = CategoricalNB(min_categories=int(codes.max()) + 1)
        selector = SequentialFeatureSelector(model, n_features_to_select=steps, cv=split)
        return once(lambda: selector.fit(codes[:width].T, y))

    width = min(p, 30)
    estimate = select(width, 1) / width * sum(range(p - size + 1, p + 1))
    return Time(estimate, True) if estimate > cap else Time(select(p, size))


def khiops(X: Any, y: Any) -> Time:
    from khiops.sklearn import KhiopsClassifier

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Time(once(lambda: KhiopsClassifier(n_trees=0).fit(X, y)))
