"""Each feature's share of each prediction."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._model.model import BayesModel
from snb._runtime.limits import require_memory


def _apart(name: str, taken: Sequence[str]) -> str:
    """`name` in as many brackets as it takes to differ from every feature's."""
    name = f"({name})"
    return _apart(name, taken) if name in taken else name


def contributions(
    model: BayesModel, classes: Classes, names: list[str], values: Sequence[NDArray[Any]], rows: pd.Index
) -> pd.DataFrame:
    """One line a row and class: the prior and each term, which add up to the class's score."""
    shown, n_lines = classes.shown, len(rows) * len(classes)
    require_memory(8.0 * n_lines * (len(names) + 4), f"explaining {len(rows):,} rows for every class")
    parts = np.empty((1 + len(names), len(rows), len(classes)))
    parts[0] = model.base_scores()[shown]
    for part, term, column in zip(parts[1:], model.terms, values, strict=True):
        logs, codes = term.lookup(column)
        part[:] = logs[:, shown][codes]
    index = pd.MultiIndex.from_product([rows, classes.labels[shown]], names=["row", "class"])
    return pd.DataFrame(parts.reshape(-1, n_lines).T, index, [_apart("prior", names), *names], copy=False)


def margins(
    model: BayesModel, classes: Classes, names: list[str], values: Sequence[NDArray[Any]], rows: pd.Index
) -> pd.DataFrame:
    """One line a row: what the prior, the offsets and each term add to the prediction's lead."""
    scores = model.scores(values, len(rows))
    first = model.decide(scores)
    scores[np.arange(len(rows)), first] = -np.inf
    second = model.decide(scores)
    fixed = {"prior": model.base_scores()}
    if model.offsets is not None and model.offsets.any():
        fixed["offset"] = model.offsets
    parts = {_apart(name, names): vector[first] - vector[second] for name, vector in fixed.items()}
    for name, term, column in zip(names, model.terms, values, strict=True):
        logs, codes = term.lookup(column)
        parts[name] = logs[codes, first] - logs[codes, second]
    levels = [rows, classes.labels[first], classes.labels[second]]
    return pd.DataFrame(parts, pd.MultiIndex.from_arrays(levels, names=["row", "predicted", "runner_up"]))
