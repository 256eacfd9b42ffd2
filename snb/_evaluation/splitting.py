"""The splits of an evaluation, and passing each one's weights and groups to `fit`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn import config_context, get_config
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from snb._data.copies import Copies, find_copies
from snb._data.doubts import gathering
from snb._data.frames import is_sparse
from snb._data.groups import dealing_order
from snb._data.sparse import learn_sparse_table
from snb._data.splits import Split
from snb._data.table import learn_table
from snb._runtime.arrays import Codes, Floats


def copies_in(X: Any, y: Codes) -> Copies | None:
    """Any copies that pad a class. Another library's classifier may take columns that snb cannot type."""
    with gathering(), suppress(TypeError, ValueError):
        return find_copies(learn_sparse_table(X) if is_sparse(X) else learn_table(X), y)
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


def parts(model: Any) -> list[Any]:
    """The model, and every estimator inside it."""
    return [model, *(each for each in model.get_params().values() if hasattr(each, "fit"))]


def _withholds_groups(model: Any) -> bool:
    """Whether, without metadata routing, no keyword brings `groups` to an inner estimator that takes them."""
    if has_fit_parameter(model, "groups"):
        return False
    if isinstance(model, Pipeline):
        return any(_withholds_groups(step) for _, step in model.steps if hasattr(step, "fit"))
    if isinstance(model, GridSearchCV | RandomizedSearchCV) and isinstance(model.estimator, Pipeline):
        return _withholds_groups(model.estimator)
    return any(has_fit_parameter(each, "groups") for each in parts(model))


def fit_arguments(model: Any, groups: Codes | None, weights: Floats | None) -> tuple[dict[str, Any], bool]:
    """The keywords that give `model.fit` the groups and weights, and whether they need metadata routing."""
    name, is_routed = type(model).__name__, get_config()["enable_metadata_routing"]
    if groups is not None and not is_routed and _withholds_groups(model):
        if weights is not None:
            raise ValueError(
                f"{name} hands on both groups and sample_weight only with metadata routing; call "
                "sklearn.set_config(enable_metadata_routing=True), and request the weights with "
                "set_fit_request and set_score_request"
            )
        with config_context(enable_metadata_routing=True):
            if not _fit_keywords(model, "groups"):
                raise ValueError(f"{name} cannot hand groups to the estimator inside it")
        return {"groups": groups}, True
    keywords: dict[str, Any] = {} if groups is None else dict.fromkeys(_fit_keywords(model, "groups"), groups)
    if weights is not None:
        if not (takers := _fit_keywords(model, "sample_weight")):
            hint = (
                "; with metadata routing on, call set_fit_request(sample_weight=True) on the estimator in it"
            )
            can_ask = is_routed and any(has_fit_parameter(each, "sample_weight") for each in parts(model))
            raise ValueError(f"{name} does not take sample_weight{hint if can_ask else ''}")
        keywords |= dict.fromkeys(takers, weights)
    return keywords, is_routed


def _fit_keywords(model: Any, name: str) -> list[str]:
    """The keywords by which `model.fit` takes "sample_weight" or "groups": one for each step that does."""
    if has_fit_parameter(model, name):
        return [name]
    if get_config()["enable_metadata_routing"]:
        return [name] if get_routing_for_object(model).consumes("fit", [name]) else []
    if isinstance(model, Pipeline):
        steps = [(key, step) for key, step in model.steps if hasattr(step, "fit")]
        if name == "sample_weight" and not _fit_keywords(model[-1], name):
            return []
        return [f"{key}__{keyword}" for key, step in steps for keyword in _fit_keywords(step, name)]
    if isinstance(model, GridSearchCV | RandomizedSearchCV):  # it keeps "groups" for its own splitter
        inner = _fit_keywords(model.estimator, name)
        return list(dict.fromkeys([name, *inner])) if name == "groups" else inner
    return []
