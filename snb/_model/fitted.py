"""From an estimator to its public model, and from rows of data to that model's scores."""

from __future__ import annotations

from typing import Any, NamedTuple

from snb._data.frames import as_grid
from snb._data.inputs import LabelsLike, TableLike
from snb._data.labels import Classes
from snb._model.model import Model
from snb._model.scores import Values, class_scores, predictor
from snb._runtime.arrays import Codes, Floats
from snb._runtime.options import listed


class Scored(NamedTuple):
    """Rows with their scores (rows, classes), and their positions in `model.classes` (rows,)."""

    scores: Floats
    y: Codes


def require_every_class(model: Model, purpose: str) -> None:
    """Refuse a model that `partial_fit` has not yet shown two classes, or all that it was told of."""
    if not model.class_counts.all():
        awaited = listed(Classes(model.classes[model.class_counts == 0]).values)
        raise ValueError(f"{purpose} needs training rows of every class, and there are none of {awaited} yet")
    if len(model.classes) < 2:
        raise ValueError(f"{purpose} needs training rows of two classes, and the model has had only one")


def bayes_model(estimator: Any, purpose: str) -> Model:
    """The estimator's `model_`, or a ValueError that says what `purpose` needs."""
    kind, model = type(estimator).__name__, getattr(estimator, "model_", None)
    if model is None and hasattr(estimator, "save"):
        raise ValueError(f"this {kind} is not fitted yet; call fit first")
    if not isinstance(model, Model):
        raise ValueError(f"{purpose} needs one of snb's naive Bayes models, not a {kind}")
    require_every_class(model, purpose)
    return model


def read_rows(model: Model, X: TableLike) -> tuple[Values, int]:
    """The values of the columns that the model uses, and the number of rows."""
    ready = predictor(model)
    grid = as_grid(X, needed=ready.needed, sparse=True, typed=False)
    return ready.read(grid, "the model"), grid.shape[0]


def score_rows(model: Model, values: Values, n_rows: int, y: LabelsLike) -> Scored:
    return Scored(class_scores(model, values, n_rows), Classes(model.classes).encode(y, n_rows, "y"))
