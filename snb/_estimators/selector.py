"""What the estimators that select features share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import TransformerMixin

from snb._data.frames import as_grid, is_polars
from snb._data.inputs import TableLike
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
    def selected_features_(self) -> list[str]:
        """The names of the selected features, in column order."""
        return self.get_feature_names_out().tolist()

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """`support_`, or with `indices` the positions of the selected features."""
        return np.flatnonzero(self.support_) if indices else self.support_

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> NDArray[Any]:
        """The names of the columns that `transform` returns."""
        return self._names_in(input_features)[self.support_]

    def transform(self, X: TableLike) -> Any:
        """Keep the selected columns, unchanged: a frame for a frame, otherwise an array."""
        schema, grid = self._schema, as_grid(X)
        positions = schema.locate(grid, self.model_.columns, type(self).__name__)
        if is_polars(X):
            return cast(Any, X)[:, positions]
        if isinstance(grid, pd.DataFrame):
            return grid.iloc[:, positions]
        kept = grid[:, positions]
        return kept if isinstance(X, np.ndarray) else pd.DataFrame(kept).infer_objects().to_numpy()
