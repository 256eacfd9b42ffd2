"""Predictions for a Dask frame or array, as a Dask array that is not computed yet."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from snb._data.dask_input import warn_if_shuffled
from snb._data.dask_input import is_dask

F = TypeVar("F", bound=Callable[..., Any])


def _of_partition(predictor: Any, method: str, no_rows: np.ndarray, X: Any) -> np.ndarray:
    return getattr(predictor, method)(X) if len(X) else no_rows


def _lazily(estimator: Any, method: str, X: Any) -> Any:
    if X.ndim != 2:
        raise ValueError(f"X must have rows and columns, but is a Dask {type(X).__name__} of one dimension")
    check_is_fitted(estimator)
    warn_if_shuffled(X)
    model, predictor = estimator.model_, object.__new__(type(estimator))  # without the record of the search
    schema, predictor.model_ = model.schema, model
    no_rows = model.classes[:0] if method == "predict" else np.empty((0, len(model.classes)))
    task = functools.partial(_of_partition, predictor, method, no_rows)

    is_frame = hasattr(X, "columns")
    template = pd.DataFrame(columns=X.columns) if is_frame else np.empty((0, X.shape[1]))
    schema.locate(template, model.columns, type(estimator).__name__)  # a lacking column is an error at once
    if is_frame:
        needed = schema.needed(model.columns)
        return (X[needed] if needed and set(needed) <= set(X.columns) else X).map_partitions(
            task, meta=no_rows
        )
    X = X.rechunk({1: -1}) if X.numblocks[1] > 1 else X
    chunks, dropped = (
        (X.chunks[0], *((size,) for size in no_rows.shape[1:])),
        [1] if no_rows.ndim == 1 else [],
    )
    return X.map_blocks(task, chunks=chunks, drop_axis=dropped, meta=no_rows)


def lazy_on_dask(method: F) -> F:
    """A method of prediction that leaves Dask's partitions where they are."""

    @functools.wraps(method)
    def predict(self: Any, X: Any) -> Any:
        return _lazily(self, method.__name__, X) if is_dask(X) else method(self, X)

    return cast(F, predict)
