"""All of a model's numbers as one table."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from snb._data.levels import plain
from snb._data.numbers import DURATION, TIMES
from snb._model.model import Model
from snb._model.terms import Term, bracketed, cut_text, term_names
from snb._runtime.arrays import Floats

_HEADINGS = ("term", "bin", "rows")


def _lines(term: Term) -> tuple[list[str], list[int | None], Floats]:
    """The label, the training rows and the numbers by class of each of a term's lines."""
    labels = [" & ".join(cell) for cell in product(*(bins.labels for bins in term.bins))]
    rows: list[Any] = [None] * len(labels) if term.rows is None else term.rows.ravel().tolist()
    if term.mean is not None and term.sd is not None:
        numbers = np.array([term.mean, term.sd, term.scores[-1]])
        mean, sd = "(mean)", "(sd)"
        if (kind := term.bins[0].kind) in TIMES:  # the class columns hold seconds
            mean += " " + "; ".join(cut_text(value, kind, term.bins[0].zone) for value in term.mean.tolist())
            sd += " " + "; ".join(cut_text(value, DURATION) for value in term.sd.tolist())
        return [mean, sd, labels[-1]], [rows[0], None, rows[-1]], numbers
    return labels, rows, term.scores.reshape(len(labels), -1)


def evidence(model: Model) -> pd.DataFrame:
    """A line for the prior and for each bin of each term: `term`, `bin`, `rows`, then a column a class."""
    names = term_names(model.terms)
    terms, bins, numbers = [bracketed("prior", names)], [""], [model.prior[None]]
    is_counted = all(term.rows is not None for term in model.terms)
    rows: list[int | None] = [int(model.class_counts.sum()) if is_counted else None]
    for name, term in zip(names, model.terms, strict=True):
        labels, counts, scores = _lines(term)
        terms += [name] * len(labels)
        bins += labels
        rows += counts
        numbers.append(scores)
    classes = [plain(label) for label in model.classes]
    headings = [bracketed(label, classes) if label in _HEADINGS else label for label in classes]
    columns = [terms, bins, pd.array(rows, dtype="Int64"), *np.vstack(numbers).T]
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.set_axis(pd.Index([*_HEADINGS, *headings], dtype=object, tupleize_cols=False), axis=1)
