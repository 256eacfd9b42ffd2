"""The first pass over a table: its rows, its classes, and a row for each level of each column."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from snb._data.frames import BinNumbers, column_names, column_of, take_rows
from snb._data.groups import group_labels
from snb._data.labels import as_labels, learn_labels
from snb._data.pieces import Loader
from snb._data.table import declared_columns
from snb._data.weights import check_weights
from snb._large import constants
from snb._large.keys import Keys, distinct_keys
from snb._large.sources import Source
from snb._runtime.arrays import Floats, Ints
from snb._runtime.limits import MAX_CLASSES, require_table_room
from snb._runtime.options import listed

_POSITION = re.compile(r"(?<= at position )\d+(?=$|[,;])")
_BY_CLASS = {"rows": "sum", "weight": "sum", "lightest": "min", "heaviest": "max"}


class Rows(NamedTuple):
    """Rows of a table as they were given, with their `positions` in it."""

    X: Any
    y: Any
    weights: Floats | None
    groups: Any
    positions: Ints

    def at(self, rows: Any) -> Rows:
        return Rows._make(None if each is None else take_rows(each, rows) for each in self)

    @property
    def row_weights(self) -> Floats:
        return np.ones(len(self.positions)) if self.weights is None else self.weights

    def weighing(self) -> Rows:
        """Without the rows of weight 0, which affect nothing."""
        return self if self.weights is None or self.weights.all() else self.at(np.flatnonzero(self.weights))


@contextlib.contextmanager
def naming_positions(rows: Rows) -> Iterator[None]:
    """Make an error that names a position among these `rows` name that in the table."""
    try:
        yield
    except ValueError as error:
        message = _POSITION.sub(lambda found: str(rows.positions[int(found[0])]), str(error))
        raise ValueError(message) from None


def load_rows(load: Loader, start: int, names: Sequence[str] | None = None) -> Rows:
    """One part's rows, the first of which has the position `start`."""
    X, y, weights, groups = load(names)
    n_rows = len(y)
    if weights is not None:
        is_weightless = not np.any(pd.isna(weights)) and np.all(np.asarray(weights) == 0)
        weights = np.zeros(n_rows) if is_weightless else check_weights(weights, n_rows)
    return Rows(X, as_labels(y, n_rows), weights, group_labels(groups, n_rows), start + np.arange(n_rows))


@dataclass(frozen=True)
class Survey:
    """What consecutive parts of a table hold.

    Attributes
    ----------
    lengths
        The rows of each part.
    classes
        By the key of each label: its `rows` with a weight above 0, their `weight`, and the `lightest` and
        `heaviest` of them.
    levels
        For each column that is not of plain numbers, the keys of its distinct values and the position of a
        row that has each. None if there are more than `MOST_LEVELS`.
    """

    lengths: list[int]
    classes: pd.DataFrame
    levels: dict[Hashable, tuple[Keys, Ints] | None]
    has_groups: bool

    @property
    def starts(self) -> list[int]:
        return list(accumulate(self.lengths, initial=0))[:-1]

    @property
    def n_rows(self) -> int:
        return int(self.classes["rows"].sum())


def column_labels(X: Any) -> list[Hashable]:
    return X.columns.tolist() if isinstance(X, pd.DataFrame) else list(range(X.shape[1]))


def _may_have_levels(X: Any, declared: Collection[Hashable]) -> dict[Hashable, int]:
    """The labels and positions of the columns that are declared categorical, or not numbers or times."""
    dtypes = X.dtypes.tolist() if isinstance(X, pd.DataFrame) else [X.dtype] * X.shape[1]
    labelled = enumerate(zip(column_labels(X), dtypes, strict=True))
    return {label: j for j, (label, dtype) in labelled if label in declared or dtype.kind not in "iufmM"}


def _first_rows(values: Any, positions: Ints) -> tuple[Keys, Ints] | None:
    try:
        codes, keys = distinct_keys(values)
    except TypeError:  # such as a column of lists, which typing the sample refuses by name
        return None
    first = np.empty(len(keys) + 1, dtype=np.int64)  # the last place is for missing values
    first[codes[::-1]] = positions[::-1]
    return (keys, first[:-1]) if len(keys) <= constants.MOST_LEVELS else None


def _class_totals(rows: Rows) -> pd.DataFrame:
    codes, keys = distinct_keys(rows.y)
    if len(keys) > MAX_CLASSES or (codes < 0).any():  # fail now, with the usual message
        require_table_room(0, 0, 0, len(learn_labels(rows.y, len(codes))[1]))
    weights, n_rows = rows.row_weights, np.bincount(codes, minlength=len(keys))
    lightest, heaviest = np.full(len(keys), np.inf), np.zeros(len(keys))
    np.minimum.at(lightest, codes, weights)
    np.maximum.at(heaviest, codes, weights)
    totals = n_rows, np.bincount(codes, weights, len(keys)), lightest, heaviest
    return pd.DataFrame(dict(zip(_BY_CLASS, totals, strict=True)), index=keys)


def _survey_part(declared: Collection[Hashable], names: Sequence[str] | None, load: Loader, i: int) -> Survey:
    try:
        whole = load_rows(load, 0, names)
        rows = whole.weighing()
        if rows.groups is not None and len(missing := rows.positions[np.asarray(pd.isna(rows.groups))]):
            raise ValueError(f"groups is missing at position {listed(missing)}; give each such row a group")
        classes = _class_totals(rows)
    except ValueError as error:
        if "at position" in str(error):
            raise ValueError(f"in partition {i}, {error}") from None
        raise
    columns = _may_have_levels(rows.X, declared)
    levels = {label: _first_rows(column_of(rows.X, j), rows.positions) for label, j in columns.items()}
    return Survey([len(whole.positions)], classes, levels, rows.groups is not None)


def _merged_levels(surveys: list[Survey], label: Hashable) -> tuple[Keys, Ints] | None:
    keys, positions, start = [], [], 0
    for survey in surveys:
        if label in survey.levels:
            if (found := survey.levels[label]) is None:
                return None
            keys.append(found[0])
            positions.append(start + found[1])
        start += sum(survey.lengths)
    distinct, first = np.unique(np.concatenate(keys), return_index=True)
    return (distinct, np.concatenate(positions)[first]) if len(first) <= constants.MOST_LEVELS else None


def _merged(surveys: list[Survey]) -> Survey:
    classes = pd.concat([each.classes for each in surveys]).groupby(level=0).agg(_BY_CLASS)
    require_table_room(0, 0, 0, len(classes))
    labels = dict.fromkeys(label for each in surveys for label in each.levels)
    return Survey(
        [length for each in surveys for length in each.lengths],
        classes,
        {label: _merged_levels(surveys, label) for label in labels},
        surveys[0].has_groups,
    )


def take_survey(source: Source, categorical: Any) -> Survey:
    template, labels = source.template, column_labels(source.template)
    marked = declared_columns(categorical, column_names(template) or [f"x{j}" for j in range(len(labels))])
    declared = set(labels) if isinstance(template, BinNumbers) else {labels[j] for j in marked}
    names = [str(label) for label in _may_have_levels(template, declared)]
    survey = source.parts.combined(partial(_survey_part, declared, names), _merged, "classes and levels")
    if not sum(survey.lengths):
        raise ValueError("X has 0 sample(s) while a minimum of 1 is required")
    if not survey.n_rows:
        raise ValueError("sample_weight is zero for every row; at least one weight must be above zero")
    return survey
