"""What the estimators that select features share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import TransformerMixin

from snb._data.dask_input import is_dask
from snb._data.frames import as_grid, is_sparse
from snb._data.inputs import TableLike
from snb._data.libraries import names_of, to_polars, wrapped
from snb._estimators.base import TableEstimator
from snb._runtime.arrays import Mask


class Selector(TransformerMixin, TableEstimator):
    """A transformer that keeps the columns that its model uses."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def support_(self) -> Mask:
        """A mask of the selected features."""
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[list(self.model_.columns)] = True
        return mask

    @property
    def selected_features_(self) -> list[Any]:
        """The selected features in column order, as the training frame labels them: `X[these]` has them."""
        labels = self._schema.labels or self._schema.names
        return [labels[j] for j in self.model_.columns]

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """`support_`, or with `indices` the positions of the selected features."""
        return np.flatnonzero(self.support_) if indices else self.support_

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> NDArray[Any]:
        """The names of the columns that `transform` returns."""
        return self._names_in(input_features)[self.support_]

    def transform(self, X: TableLike) -> Any:
        """Keep the selected columns, unchanged: a frame of the same library for a frame, else an array.

        If the estimator takes a sparse matrix, it stays sparse: by columns if it was so, else by rows.
        """
        schema, owner, view = self._schema, type(self).__name__, wrapped(X)
        if is_dask(X) and hasattr(X, "columns") and self._output == "default":
            lazy = cast(Any, X)
            return lazy.iloc[:, schema.locate(pd.DataFrame(columns=lazy.columns), self.model_.columns, owner)]
        if hasattr(view, "collect_schema") and self._output in ("default", view.implementation.value):
            names = names_of(view)
            positions = schema.locate(pd.DataFrame(columns=names), self.model_.columns, owner)
            kept = view.select([names[j] for j in positions])
            return kept if view is X else kept.to_native()
        grid = as_grid(
            X if view is None else view, needed=schema.needed(self.model_.columns), sparse=self._takes_sparse
        )
        positions = schema.locate(grid, self.model_.columns, owner)
        if isinstance(grid, pd.DataFrame):
            return to_polars(grid.iloc[:, positions]) if self._output == "polars" else grid.iloc[:, positions]
        kept = grid[:, positions]
        return (
            kept
            if isinstance(X, np.ndarray) or is_sparse(X)
            else pd.DataFrame(kept).infer_objects().to_numpy()
        )
