"""Predictions for a Dask frame or array, as a Dask array that is not computed yet."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from snb._data.dask_input import in_whole_rows, is_dask, template_of, warn_if_shuffled

F = TypeVar("F", bound=Callable[..., Any])


def _of_partition(predictor: Any, method: str, no_rows: np.ndarray, X: Any) -> np.ndarray:
    return getattr(predictor, method)(X) if len(X) else no_rows


def _lazily(estimator: Any, method: str, X: Any) -> Any:
    template = template_of(X)
    check_is_fitted(estimator)
    warn_if_shuffled(X)
    model, predictor = estimator.model_, object.__new__(type(estimator))  # without the record of the search
    schema, predictor.model_ = model.schema, model
    no_rows = model.classes[:0] if method == "predict" else np.empty((0, len(model.classes)))
    task = functools.partial(_of_partition, predictor, method, no_rows)

    schema.locate(template, model.columns, type(estimator).__name__)  # a lacking column is an error at once
    if isinstance(template, pd.DataFrame):
        needed = schema.needed(model.columns)
        return (X[needed] if needed and set(needed) <= set(X.columns) else X).map_partitions(
            task, meta=no_rows
        )
    X = in_whole_rows(X)
    if no_rows.ndim == 1:
        return X.map_blocks(task, chunks=X.chunks[:1], drop_axis=1, meta=no_rows)
    return X.map_blocks(task, chunks=(X.chunks[0], no_rows.shape[1:]), meta=no_rows)


def lazy_on_dask(method: F) -> F:
    """A method of prediction that leaves Dask's partitions where they are."""

    @functools.wraps(method)
    def predict(self: Any, X: Any) -> Any:
        return _lazily(self, method.__name__, X) if is_dask(X) else method(self, X)

    return cast(F, predict)
