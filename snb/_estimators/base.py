"""What every estimator shares: typed columns, its fitted model, and saving."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from snb._data.frames import as_grid, native
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.labels import Classes, learn_labels
from snb._data.schema import Schema
from snb._data.table import Table, learn_table, warn_of_identifiers
from snb._estimators import saving
from snb._model.scores import Values, read_values
from snb._runtime.arrays import Codes
from snb._runtime.files import PathLike
from snb._runtime.limits import require_table_room


def training_data(X: TableLike, y: LabelsLike, categorical: Categorical) -> tuple[Table, Codes, Classes]:
    """Typed columns, class numbers and classes, refused at once if they are too large."""
    table = learn_table(X, categorical)
    numbers, classes = learn_labels(y, table.n_rows)
    n_levels = sum(len(levels or ()) + 2 for levels in table.schema.levels)
    require_table_room(table.n_rows, table.n_features, n_levels, len(classes))
    warn_of_identifiers(table)
    return table, numbers, classes


class TableEstimator(BaseEstimator):
    """An estimator of mixed columns. It is fitted once it has `model_`, so `fit` sets that last."""

    model_: Any

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    @property
    def _schema(self) -> Schema:
        check_is_fitted(self)
        return self.model_.schema

    def _read(self, X: TableLike) -> tuple[Values, Any]:
        """The values of the columns that the model uses, and `X` as a frame or an array."""
        schema, grid = self._schema, as_grid(X)
        return read_values(schema, self.model_.columns, grid, type(self).__name__), grid

    def save(self, path: PathLike, *, diagnostics: bool = True) -> None:
        """Write the fitted estimator as JSON, whole or not at all; `snb.load` reads it back.

        Parameters
        ----------
        path : str or path-like
        diagnostics : bool, default True
            False keeps only what prediction and explanation need. It leaves out the record of the search,
            and the levels of the columns that the model does not use.
        """
        saving.save(self, path, diagnostics)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.target_tags.required = True
        return tags

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen in `fit`."""
        return len(self._schema.names)

    @property
    def feature_names_in_(self) -> NDArray[Any]:
        """The column names seen in `fit`, if it was given any."""
        if not self._schema.named:
            raise AttributeError("feature_names_in_ exists only after a fit on named columns")
        return np.array(self._schema.names, dtype=object)

    def _names_in(self, input_features: Iterable[str] | None) -> NDArray[Any]:
        names = self._schema.names
        given = names if input_features is None else list(input_features)
        if len(given) != len(names):
            raise ValueError(f"input_features should have length equal to number of features ({len(names)})")
        if self._schema.named and given != names:
            raise ValueError("input_features is not equal to feature_names_in_")
        return np.array(given, dtype=object)


class Classifier(ClassifierMixin, TableEstimator):
    """A classifier of labels of any type."""

    @property
    def classes_(self) -> NDArray[Any]:
        """The labels, sorted; the columns of `predict_proba` follow them."""
        check_is_fitted(self)
        return self.model_.classes.copy()

    def score(self, X: TableLike, y: LabelsLike, sample_weight: ArrayLike | None = None) -> float:
        """The accuracy on `X` and its labels `y`."""
        return super().score(X, native(y), native(sample_weight))  # an R factor would pass as its codes
