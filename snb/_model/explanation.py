"""Each term's share of each prediction."""

from __future__ import annotations

import numpy as np
import pandas as pd

from snb._model.model import Model
from snb._model.scores import Values, class_scores, decide, predictor
from snb._model.terms import bracketed, term_names
from snb._runtime.arrays import Floats, Ints
from snb._runtime.limits import require_memory


def contributions(model: Model, values: Values, rows: pd.Index) -> pd.DataFrame:
    """One line a row and class: the prior and each term, which add up to the class's score."""
    names, n_classes = term_names(model.terms), len(model.classes)
    n_lines = len(rows) * n_classes
    require_memory(8.0 * n_lines * (len(names) + 4), f"explaining {len(rows):,} rows for every class")
    parts = np.empty((1 + len(names), len(rows), n_classes))
    parts[0] = model.prior
    for terms, own, scores in predictor(model).stack.tiles(values, len(rows)):
        parts[1:][terms, own] = scores.transpose(1, 2, 0)
    index = pd.MultiIndex.from_product([rows, model.classes.copy()], names=["row", "class"])
    return pd.DataFrame(parts.reshape(-1, n_lines).T, index, [bracketed("prior", names), *names], copy=False)


def top_two(model: Model, values: Values, n_rows: int) -> tuple[Ints, Ints]:
    """The positions in `model.classes` of each row's predicted class, and of its runner-up."""
    if np.count_nonzero(model.class_counts) < 2:
        raise ValueError("the model has had rows of only one class so far, so no prediction has a runner-up")
    scores = class_scores(model, values, n_rows)
    predicted = decide(model, scores)
    scores[np.arange(n_rows), predicted] = -np.inf
    return predicted, decide(model, scores)


def leads(model: Model, values: Values, predicted: Ints, runner_up: Ints, n_spare: int = 0) -> Floats:
    """What each term adds to each row's lead, of shape (terms, rows), below `n_spare` lines left unset."""
    n_terms, n_rows = len(model.terms), len(predicted)
    require_memory(8.0 * n_rows * n_terms, f"explaining {n_rows:,} rows by {n_terms:,} terms")
    table = np.empty((n_spare + n_terms, n_rows))
    for terms, rows, scores in predictor(model).stack.tiles(values, n_rows):
        each = np.arange(scores.shape[2])
        table[n_spare:][terms, rows] = (scores[predicted[rows], :, each] - scores[runner_up[rows], :, each]).T
    return table


def margins(model: Model, values: Values, rows: pd.Index) -> pd.DataFrame:
    """One line a row: what the prior, the offsets and each term add to the prediction's lead."""
    names, (predicted, runner_up) = term_names(model.terms), top_two(model, values, len(rows))
    fixed = {"prior": model.prior}
    if model.offsets.any():
        fixed["offset"] = model.offsets
    table = leads(model, values, predicted, runner_up, len(fixed))
    table[: len(fixed)] = [vector[predicted] - vector[runner_up] for vector in fixed.values()]
    levels = [rows, model.classes[predicted], model.classes[runner_up]]
    index = pd.MultiIndex.from_arrays(levels, names=["row", "predicted", "runner_up"])
    return pd.DataFrame(table.T, index, [*(bracketed(name, names) for name in fixed), *names], copy=False)
