"""The splits of an evaluation, and passing each one's weights and groups to `fit`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from snb._data.copies import Copies, find_copies
from snb._data.doubts import gathering
from snb._data.groups import dealing_order
from snb._data.splits import Split
from snb._data.table import learn_table
from snb._runtime.arrays import Codes


def copies_in(X: Any, y: Codes) -> Copies | None:
    """Any copies that pad a class. Another library's classifier may take columns that snb cannot type."""
    with gathering(), suppress(TypeError, ValueError):
        return find_copies(learn_table(X), y)
    return None


def repeated_splits(y: Codes, groups: Codes | None, runs: int, folds: int, seed: int) -> Iterator[Split]:
    """Stratified folds for each run, of whole groups if there are any."""
    for run in range(runs):
        if groups is None:
            yield from StratifiedKFold(folds, shuffle=True, random_state=seed + run).split(y, y)
        else:
            shuffled = np.random.default_rng(seed + run).permutation(groups.max() + 1)
            fold = dealing_order(y, groups, None, shuffled)[groups] % folds
            yield from ((np.flatnonzero(fold != f), np.flatnonzero(fold == f)) for f in range(folds))


def fit_keywords(model: Any, name: str) -> list[str]:
    """The keywords by which `model.fit` takes "sample_weight" or "groups": one for each step that does."""
    if has_fit_parameter(model, name):
        return [name]
    if get_config()["enable_metadata_routing"]:
        return [name] if get_routing_for_object(model).consumes("fit", [name]) else []
    if isinstance(model, Pipeline):
        steps = [(key, step) for key, step in model.steps if hasattr(step, "fit")]
        if name == "sample_weight" and not fit_keywords(model[-1], name):
            return []
        return [f"{key}__{keyword}" for key, step in steps for keyword in fit_keywords(step, name)]
    if isinstance(model, GridSearchCV | RandomizedSearchCV):  # it keeps "groups" for its own splitter
        inner = fit_keywords(model.estimator, name)
        return list(dict.fromkeys([name, *inner])) if name == "groups" else inner
    return []
