"""From an estimator to its public model, and from rows of data to that model's scores."""

from __future__ import annotations

from typing import Any, NamedTuple

from snb._data.frames import as_grid
from snb._data.inputs import LabelsLike, TableLike
from snb._data.labels import Classes
from snb._model.model import Model
from snb._model.scores import Values, class_scores, read_values
from snb._model.special import warn_of_rounded_codes
from snb._runtime.arrays import Codes, Floats


class Scored(NamedTuple):
    """Rows with their scores (rows, classes), and their positions in `model.classes` (rows,)."""

    scores: Floats
    y: Codes


def bayes_model(estimator: Any, purpose: str) -> Model:
    """The estimator's `model_`, or a ValueError that says what `purpose` needs."""
    kind, model = type(estimator).__name__, getattr(estimator, "model_", None)
    if model is None and hasattr(estimator, "save"):
        raise ValueError(f"this {kind} is not fitted yet; call fit first")
    if not isinstance(model, Model):
        raise ValueError(f"{purpose} needs one of snb's naive Bayes models, not a {kind}")
    return model


def read_rows(model: Model, X: TableLike) -> tuple[Values, int]:
    """The values of the columns that the model uses, and the number of rows."""
    grid = as_grid(X, needed=model.schema.needed(model.columns))
    if not len(grid):
        raise ValueError("X has no rows")
    values = read_values(model.schema, model.columns, grid, "the model")
    warn_of_rounded_codes(model.terms, values)
    return values, len(grid)


def score_rows(model: Model, values: Values, n_rows: int, y: LabelsLike) -> Scored:
    return Scored(class_scores(model, values, n_rows), Classes(model.classes).encode(y, n_rows, "y"))
