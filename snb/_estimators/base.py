"""What the estimators share: typed columns, prediction, selection and saving."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from snb._data.frames import as_grid, is_polars, native
from snb._data.labels import Classes, learn_labels
from snb._data.table import Schema, Table, learn_table, warn_of_identifiers
from snb._model.evidence_text import evidence_table
from snb._model.explanation import contributions, margins
from snb._model.model import BayesModel
from snb._rcompat.probabilities import posteriors
from snb._runtime.arrays import Codes, Floats, Mask
from snb._runtime.files import PathLike
from snb._runtime.limits import require_table_room
from snb._runtime.options import flag


def training_data(X: Any, y: Any, categorical: Any) -> tuple[Table, Codes, Classes]:
    """Typed columns, class numbers and classes, refused at once if they are too large."""
    table = learn_table(X, categorical)
    numbers, classes = learn_labels(y, table.n_rows)
    n_levels = sum(len(levels or ()) + 2 for levels in table.schema.levels)
    require_table_room(table.n_rows, table.n_features, n_levels, len(classes))
    warn_of_identifiers(table)
    return table, numbers, classes


class TableEstimator(BaseEstimator):
    """An estimator of mixed columns. It is fitted once it has a schema, so `fit` sets that last."""

    _schema: Schema

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_schema")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.target_tags.required = True
        return tags

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen in `fit`."""
        check_is_fitted(self)
        return len(self._schema.names)

    @property
    def feature_names_in_(self) -> NDArray[Any]:
        """The column names seen in `fit`, if it was given any."""
        check_is_fitted(self)
        if not self._schema.named:
            raise AttributeError("feature_names_in_ exists only after a fit on named columns")
        return np.array(self._schema.names, dtype=object)

    def _names_in(self, input_features: Any) -> NDArray[Any]:
        check_is_fitted(self)
        names = self._schema.names
        given = names if input_features is None else list(input_features)
        if len(given) != len(names):
            raise ValueError(f"input_features should have length equal to number of features ({len(names)})")
        if self._schema.named and given != names:
            raise ValueError("input_features is not equal to feature_names_in_")
        return np.array(given, dtype=object)


class Saveable:
    """Saving as JSON. `_saved` maps each key in the file's state to the attribute that holds it."""

    _saved: ClassVar[dict[str, str]]

    def save(self, path: PathLike) -> None:
        """Write the fitted estimator as JSON, whole or not at all; `snb.load` reads it back."""
        from snb.export._model_file import save

        check_is_fitted(self)
        save(self, path)

    def _check_loaded(self) -> None:
        """Raise ValueError if the loaded attributes do not fit together."""
        raise NotImplementedError


class Classifier(ClassifierMixin, TableEstimator):
    """A classifier of labels of any type."""

    _classes: Classes

    @property
    def classes_(self) -> NDArray[Any]:
        """The labels, sorted; the columns of `predict_proba` follow them."""
        check_is_fitted(self)
        return self._classes.labels[self._classes.shown]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy on `X` and its labels `y`."""
        return super().score(X, native(y), native(sample_weight))  # an R factor would pass as its codes


class BayesClassifier(Classifier, Saveable):
    """Prediction from a `BayesModel`."""

    _saved: ClassVar[dict[str, str]] = {"columns": "_schema", "classes": "_classes", "model": "_model"}
    _model: BayesModel

    def _adopt(self, schema: Schema, classes: Classes, model: BayesModel) -> None:
        self._classes, self._model, self._schema = classes, model, schema

    def _check_loaded(self) -> None:
        self._model.check_against(self._schema, len(self._classes))

    def _joint_log_likelihood(self, X: Any) -> Floats:
        """The scores behind every prediction, with classes in factor order."""
        check_is_fitted(self)
        grid = as_grid(X)
        values = self._schema.read(grid, self._model.columns, type(self).__name__)
        return self._model.scores(values, len(grid))

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict a class for each row. Missing values and unseen levels are skipped.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
            A frame is matched by column name, and needs only the columns that the model uses.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        scores = self._joint_log_likelihood(X)
        return self._classes.labels[self._model.decide(scores)]

    def predict_proba(self, X: Any) -> Floats:
        """Posterior probabilities of shape (n_samples, n_classes), in the order of `classes_`."""
        return posteriors(self._joint_log_likelihood(X))[:, self._classes.shown]

    def predict_log_proba(self, X: Any) -> Floats:
        """Log posterior probabilities, finite even where `predict_proba` underflows to 0."""
        return log_softmax(self._joint_log_likelihood(X), axis=1)[:, self._classes.shown]

    def predict_joint_log_proba(self, X: Any) -> Floats:
        """Each class's score, of shape (n_samples, n_classes); `predict_proba` is their softmax."""
        return self._joint_log_likelihood(X)[:, self._classes.shown]

    def explain(self, X: Any, *, margin: bool = False) -> pd.DataFrame:
        """What the prior and each feature of the model add to each prediction, in nats.

        Parameters
        ----------
        X : frame or array-like of shape (n_samples, n_features)
        margin : bool, default False
            False gives a line for each row and class, which adds up to that class's score in
            `predict_joint_log_proba`. True gives a line for each row, which adds up to the predicted
            class's lead over the runner-up, decision offsets included.

        Returns
        -------
        DataFrame
            The column "(prior)", then one a feature. The index is (row, class), or with `margin`
            (row, predicted, runner_up); a frame's own index labels the rows.

        Examples
        --------
        >>> from snb import NaiveBayes
        >>> model = NaiveBayes(laplace=1).fit([["sun"], ["sun"], ["rain"]], ["out", "out", "in"])
        >>> model.explain([["sun"]], margin=True).round(2).to_dict("index")
        {(0, 'out', 'in'): {'(prior)': 0.69, 'x0': 0.81}}
        """
        check_is_fitted(self)
        grid, columns = as_grid(X), self._model.columns
        values = self._schema.read(grid, columns, type(self).__name__)
        rows = grid.index.to_flat_index() if isinstance(grid, pd.DataFrame) else pd.RangeIndex(len(grid))
        table = margins if flag("margin", margin) else contributions
        return table(self._model, self._classes, [self._schema.names[j] for j in columns], values, rows)

    def _evidence(self, full: bool) -> list[str]:
        check_is_fitted(self)
        return evidence_table(self._model, self._schema, self._classes, flag("full", full))


class Selector(TransformerMixin, TableEstimator):
    """Feature selection, for an estimator that can say which columns it uses."""

    def _selected_columns(self) -> list[int]:
        """Positions among the training columns, ascending."""
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def support_(self) -> Mask:
        """A mask of the selected features."""
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[self._selected_columns()] = True
        return mask

    @property
    def selected_features_(self) -> list[str]:
        """The names of the selected features, in column order."""
        return self.get_feature_names_out().tolist()

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """`support_`, or with `indices` the positions of the selected features."""
        return np.flatnonzero(self.support_) if indices else self.support_

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the columns that `transform` returns."""
        return self._names_in(input_features)[self.support_]

    def transform(self, X: Any) -> Any:
        """Keep the selected columns, unchanged: a frame for a frame, otherwise an array."""
        check_is_fitted(self)
        grid = as_grid(X)
        positions = self._schema.locate(grid, self._selected_columns(), type(self).__name__)
        if is_polars(X):
            return X[:, positions]
        if isinstance(grid, pd.DataFrame):
            return grid.iloc[:, positions]
        kept = grid[:, positions]
        return kept if isinstance(X, np.ndarray) else pd.DataFrame(kept).infer_objects().to_numpy()


class SparseClassifier(BayesClassifier, Selector):
    """A naive Bayes on some of the features, which also serves as their selector."""

    def _selected_columns(self) -> list[int]:
        return self._model.columns
