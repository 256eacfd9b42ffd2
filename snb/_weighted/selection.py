"""A chosen model, the rows that judge it, and its scores on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.table import Table
from snb._decision.group_guarantee import HeldOut
from snb._decision.offsets import ScoredRows
from snb._model.scores import sum_of_terms
from snb._model.search_record import SearchRecord
from snb._model.terms import Term
from snb._runtime.arrays import Floats
from snb._weighted import constants
from snb._weighted.folds import FoldPlan


class Judges(NamedTuple):
    """The `rows` of a `table` that measure a model, each scored by a copy that did not train on it."""

    table: Table
    rows: NDArray[np.intp]
    out_of_fold: ScoredRows


@dataclass(frozen=True)
class Selection:
    """The chosen model before the recall guarantee, with what judged it.

    Attributes
    ----------
    terms, intercepts
        The intercepts, of shape (classes,), leave out the log prior.
    offsets : shape (classes,)
    signs
        The direction of each monotone feature.
    z_statistics : shape (features,)
        Each feature's evidence by itself.
    """

    terms: list[Term]
    intercepts: Floats
    offsets: Floats
    judges: Judges
    signs: dict[int, int]
    z_statistics: Floats
    record: SearchRecord
    plan: FoldPlan
    held: HeldOut


def scores_of(terms: list[Term], intercepts: Floats, table: Table, rows: NDArray[np.intp]) -> Floats:
    """The `intercepts` plus the `terms` on some `rows` of the table, of shape (rows, classes)."""
    names = {name for term in terms for name in term.features}
    if len(terms) > 1 and len(names) * len(rows) > constants.MOST_VALUES_SCORED_AT_ONCE:
        half = len(terms) // 2
        first = scores_of(terms[:half], intercepts, table, rows)
        return first + scores_of(terms[half:], np.zeros(len(intercepts)), table, rows)
    values = {name: table.column(table.schema.positions[name])[rows] for name in names}
    return intercepts + sum_of_terms(terms, values, len(rows), len(intercepts))
