"""What every estimator shares: typed columns, its fitted model, and saving."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.validation import check_is_fitted

from snb._data.dask_input import gathered
from snb._data.doubts import warn
from snb._data.frames import as_grid, is_sparse, native, require_unique
from snb._data.identifiers import warn_of_identifiers
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.labels import Classes, as_labels, learn_labels, require_labelled
from snb._data.levels import MISSING, distinct_values, match_levels, positions_in
from snb._data.schema import Schema
from snb._data.sparse import SparseTable, learn_sparse_table
from snb._data.table import Table, learn_table
from snb._data.weights import check_weights
from snb._estimators import saving
from snb._model.fitted import require_every_class
from snb._model.model import Model
from snb._model.renaming import renamed
from snb._model.scores import Values, predictor, read_values
from snb._runtime.arrays import Codes
from snb._runtime.compiling import count_fit
from snb._runtime.files import PathLike
from snb._runtime.limits import require_table_room
from snb._runtime.options import listed


def training_table(X: TableLike, categorical: Categorical, *, sparse: bool = False) -> Table:
    """Typed columns. With `sparse`, a SciPy sparse matrix gives a `SparseTable`; without, it is refused."""
    grid = as_grid(X, sparse=sparse)
    if is_sparse(grid):
        return learn_sparse_table(grid, categorical)
    return learn_table(grid, categorical, reads_text=True)


def training_data(
    X: TableLike, y: LabelsLike, categorical: Categorical, *, sparse: bool = False
) -> tuple[Table, Codes, Classes]:
    """The `training_table`, class numbers and classes, refused at once if they are too large."""
    count_fit()
    X, y = gathered(X, y)
    table = training_table(X, categorical, sparse=sparse)
    numbers, classes = learn_labels(y, table.n_rows)
    require_room(table, len(classes))
    warn_of_identifiers(table)
    return table, numbers, classes


def require_room(table: Table, n_classes: int) -> None:
    n_levels = sum(len(levels or ()) + 2 for levels in table.schema.levels)
    n_stored = table.matrix.nnz if isinstance(table, SparseTable) else None
    require_table_room(table.n_rows, table.n_features, n_levels, n_classes, n_stored)


class TableEstimator(BaseEstimator):
    """An estimator of mixed columns. It is fitted once it has `model_`, so `fit` sets that last."""

    model_: Any
    _takes_sparse = False  # whether X may be a SciPy sparse matrix

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    @property
    def _schema(self) -> Schema:
        if not self.__sklearn_is_fitted__():  # scikit-learn's check is slow beside one row's prediction
            check_is_fitted(self)
        return self.model_.schema

    def _read(self, X: TableLike) -> tuple[Values, Any]:
        """The values of the columns that the model uses, and `X` as a frame, an array or a sparse matrix."""
        schema, model, owner = self._schema, self.model_, type(self).__name__
        if isinstance(model, Model):
            ready = predictor(model)
            grid = as_grid(X, needed=ready.needed, sparse=self._takes_sparse, typed=False)
            return ready.read(grid, owner), grid
        grid = as_grid(X, needed=schema.needed(model.columns))
        return read_values(schema, model.columns, grid, owner), grid

    def save(self, path: PathLike, *, diagnostics: bool = True) -> None:
        """Write the fitted estimator as JSON, whole or not at all; `snb.load` reads it back.

        Parameters
        ----------
        path : str or path-like
        diagnostics : bool, default True
            False keeps only what prediction and explanation need. It leaves out the record of the search,
            and the levels of the columns that the model does not use.
        """
        if isinstance(model := getattr(self, "model_", None), Model):
            require_every_class(model, "a model file")
        saving.save(self, path, diagnostics)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.target_tags.required = True
        tags.input_tags.sparse = self._takes_sparse
        return tags

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen in `fit`."""
        return len(self._schema.names)

    @property
    def feature_names_in_(self) -> NDArray[Any] | None:
        """The column names seen in `fit`, if it was given any.

        Setting it renames the columns. None, which shap sets, only hides the names until the next `fit`.
        """
        if getattr(self, "_names_hidden_in", None) is self._schema:
            return None
        if not self._schema.named:
            raise AttributeError("feature_names_in_ exists only after a fit on named columns")
        return np.array(self._schema.names, dtype=object)

    @feature_names_in_.setter
    def feature_names_in_(self, names: Iterable[str] | None) -> None:
        schema = self._schema
        self._names_hidden_in = schema if names is None else None
        if names is None:
            return
        given = [str(name) for name in names]
        if len(given) != len(schema.names):
            raise ValueError(f"feature_names_in_ must have {len(schema.names)} names, not {len(given)}")
        require_unique(given, "feature_names_in_")
        if given != schema.names or not schema.named:
            self.model_ = renamed(self.model_, given)

    @property
    def _output(self) -> str:
        """The container that `set_output` or scikit-learn's configuration asks of `transform`."""
        own = getattr(self, "_sklearn_output_config", {})  # scikit-learn has no public way to read it
        return own.get("transform", get_config()["transform_output"])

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
        """The accuracy on `X` and its labels `y`, which match the classes as levels do: 1 matches "1"."""
        X, y, sample_weight = gathered(X, y, sample_weight)
        predicted, classes = native(self.predict(X)), Classes(self.classes_).values
        codes, labels = distinct_values(as_labels(y, len(predicted)), "y")
        require_labelled(codes, "y")
        truth = np.array(positions_in(classes, labels))[codes]
        if unknown := [labels[code] for code in np.unique(codes[truth == MISSING])]:
            warn(
                f"y has the label {listed(unknown)}, but the classes are {listed(classes)}; "
                "those rows count as wrong"
            )
        numbers = match_levels(predicted, classes, "the prediction")
        return float(accuracy_score(truth, numbers, sample_weight=check_weights(sample_weight, len(truth))))
