"""Each term's share of each prediction."""

from __future__ import annotations

import numpy as np
import pandas as pd

from snb._model.model import Model
from snb._model.scores import Values, class_scores, decide, look_up
from snb._model.terms import bracketed, term_names
from snb._runtime.limits import require_memory


def contributions(model: Model, values: Values, rows: pd.Index) -> pd.DataFrame:
    """One line a row and class: the prior and each term, which add up to the class's score."""
    names, n_classes = term_names(model.terms), len(model.classes)
    n_lines = len(rows) * n_classes
    require_memory(8.0 * n_lines * (len(names) + 4), f"explaining {len(rows):,} rows for every class")
    parts = np.empty((1 + len(names), len(rows), n_classes))
    parts[0] = model.prior
    for part, term in zip(parts[1:], model.terms, strict=True):
        table, cells = look_up(term, values)
        part[:] = table[cells]
    index = pd.MultiIndex.from_product([rows, model.classes.copy()], names=["row", "class"])
    return pd.DataFrame(parts.reshape(-1, n_lines).T, index, [bracketed("prior", names), *names], copy=False)


def margins(model: Model, values: Values, rows: pd.Index) -> pd.DataFrame:
    """One line a row: what the prior, the offsets and each term add to the prediction's lead."""
    names, scores = term_names(model.terms), class_scores(model, values, len(rows))
    predicted = decide(model, scores)
    scores[np.arange(len(rows)), predicted] = -np.inf
    runner_up = decide(model, scores)
    fixed = {"prior": model.prior}
    if model.offsets.any():
        fixed["offset"] = model.offsets
    parts = {bracketed(name, names): vector[predicted] - vector[runner_up] for name, vector in fixed.items()}
    for name, term in zip(names, model.terms, strict=True):
        table, cells = look_up(term, values)
        parts[name] = table[cells, predicted] - table[cells, runner_up]
    levels = [rows, model.classes[predicted], model.classes[runner_up]]
    return pd.DataFrame(parts, pd.MultiIndex.from_arrays(levels, names=["row", "predicted", "runner_up"]))
