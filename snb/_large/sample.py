"""The second pass over a table: a sample, stratified by class, on which the columns are typed.

A class has a *step*: the weight that one sampled row stands for. A row of weight w is drawn with probability
min(1, w / step), and then has the weight max(w, step). The draw depends only on the row's position and the
seed, and so not on how the table is divided.

The final model is best judged by rows that had no part in the search. So if no row is drawn with a
probability above a half, the sample has *stand-ins*: as many others, drawn in the same way from the rest.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from snb._data.doubts import warn
from snb._data.identifiers import warn_of_identifiers
from snb._data.labels import Classes, learn_labels
from snb._data.pieces import Loader
from snb._data.table import Table, learn_table
from snb._large import constants
from snb._large.keys import distinct_keys, shuffled, uniform, value_keys
from snb._large.sources import Source
from snb._large.survey import Rows, Survey, column_labels, load_rows, naming_positions
from snb._runtime.arrays import Codes, Floats, Ints, Mask
from snb._runtime.options import listed


def sample_size(n_classes: int) -> int:
    return min(constants.SAMPLE_ROWS_PER_CLASS * n_classes, constants.MOST_SAMPLE_ROWS)


def is_worth_sampling(n_rows: int, n_classes: int = 2) -> bool:
    return n_rows > constants.LEAST_ROWS_PER_SAMPLE_ROW * sample_size(n_classes)


def rounded(sums: Any) -> Any:
    """To 24 bits, which drops the digits that depend on the order in which weights were added."""
    fractions, exponents = np.frexp(sums)
    return np.ldexp(np.rint(fractions * 2**24), exponents - 24)


def _class_steps(survey: Survey) -> pd.Series:
    """Each class's step, by the key of its label; 0 for a class that is taken whole."""
    classes, size = survey.classes, sample_size(len(survey.classes))
    least = constants.LEAST_CLASS_SHARE * size / len(classes)
    steps = np.minimum(classes["weight"].sum() / size, classes["weight"] / least)
    return rounded(steps.where(classes["rows"] > least, 0.0))


class Roles(NamedTuple):
    """For each row, the weight that it stands for if it is drawn, and its part in the design."""

    weights: Floats
    is_sampled: Mask
    is_stand_in: Mask


@dataclass(frozen=True)
class Design:
    """How the sample is drawn. `steps` is from `_class_steps`."""

    steps: pd.Series
    seed: int
    with_stand_ins: bool

    def roles(self, rows: Rows) -> Roles:
        codes, keys = distinct_keys(rows.y)
        steps, weights = self.steps.loc[keys].to_numpy()[codes], rows.row_weights
        draws = uniform(shuffled(rows.positions, self.seed)) * steps
        is_stand_in = (weights <= draws) & (draws < 2 * weights) & self.with_stand_ins
        return Roles(np.maximum(weights, steps), draws < weights, is_stand_in)


def sample_design(survey: Survey, seed: int, rows_are_independent: bool) -> Design:
    """Unless rows are independent, one outside the sample is no better a judge than one inside."""
    steps = _class_steps(survey)
    return Design(steps, seed, rows_are_independent and (2 * survey.classes["heaviest"] <= steps).all())


def _joined_column(columns: Sequence[pd.Series]) -> pd.Series:
    """Categoricals whose levels differ between the parts get all the levels, sorted."""
    dtypes = [column.dtype for column in columns]
    if all(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes) and len(set(dtypes)) > 1:
        known = next((dtype.categories[:0] for dtype in dtypes if len(dtype.categories)), pd.Index([]))
        typed = [each if len(each.cat.categories) else each.cat.set_categories(known) for each in columns]
        union = union_categoricals(typed, sort_categories=True, ignore_order=True)
        return pd.Series(union, name=columns[0].name)
    return pd.concat([each for each in columns if len(each)] or columns[:1], ignore_index=True)


def _joined(parts: Sequence[Any]) -> Any:
    first = parts[0]
    if first is None:
        return None
    if isinstance(first, np.ndarray):
        return np.concatenate(parts).view(type(first))
    if isinstance(first, pd.Series):
        return _joined_column(parts)
    for other in parts:
        if len(odd := first.columns.symmetric_difference(other.columns, sort=False)):
            raise ValueError(f"only some partitions of X have the column {listed(odd)}")
    parts = [each if each.columns.equals(first.columns) else each[first.columns] for each in parts]
    frame = pd.concat([each for each in parts if len(each)] or parts[:1], ignore_index=True)
    for j in np.flatnonzero(first.dtypes == "category").tolist():
        frame.isetitem(j, _joined_column([each.iloc[:, j] for each in parts]))
    frame.attrs = first.attrs
    return frame


def _concatenated(parts: list[Rows]) -> Rows:
    return Rows(*map(_joined, zip(*parts, strict=True)))


def _whole_part(starts: list[int], load: Loader, i: int) -> Rows:
    return load_rows(load, starts[i])


def all_rows(source: Source, survey: Survey) -> Rows:
    """A table that is too short to sample."""
    return source.parts.combined(partial(_whole_part, survey.starts), _concatenated, "rows")


def _draw_part(
    starts: list[int], design: Design, also: Ints, untracked: Collection[Hashable], load: Loader, i: int
) -> Rows:
    rows = load_rows(load, starts[i]).weighing()
    roles = design.roles(rows)
    rows = rows.at(np.flatnonzero(roles.is_sampled | roles.is_stand_in | np.isin(rows.positions, also)))
    if isinstance(rows.X, pd.DataFrame):
        for j, (label, values) in enumerate(rows.X.items()):
            if label in untracked and isinstance(values.dtype, pd.CategoricalDtype):
                rows.X.isetitem(j, values.cat.remove_unused_categories())
    if isinstance(getattr(rows.groups, "dtype", None), pd.CategoricalDtype):
        rows = rows._replace(groups=np.asarray(rows.groups))  # without the labels of all other groups
    return rows


@dataclass(frozen=True)
class Drawn:
    """Typed rows of a long table, in its order. `table` has the whole's schema and replaces `rows.X`."""

    table: Table
    y: Codes
    classes: Classes
    rows: Rows
    roles: Roles

    def at(self, rows: Ints) -> Drawn:
        whole, roles = self.table, Roles._make(each[rows] for each in self.roles)
        table = Table(whole.schema, whole.numbers.take(rows, 1), whole.codes.take(rows, 1), whole.is_ordered)
        return Drawn(table, self.y[rows], self.classes, self.rows.at(rows), roles)


def _warn_of_columns(drawn: Drawn, survey: Survey, labels: list[Hashable]) -> None:
    """The warning of identifiers, judged by the whole table, and that of levels which are left out."""
    head = drawn.at(np.flatnonzero(drawn.rows.positions < constants.HEAD_ROWS)).table
    warn_of_identifiers(head.subset(np.flatnonzero(head.is_numeric)))
    schema = head.schema
    crowded = [
        name
        for name, label, levels in zip(schema.names, labels, schema.levels, strict=True)
        if levels is not None and survey.levels.get(label, ()) is None
    ]
    if crowded:
        warn(
            f"column {listed(crowded)} has more than {constants.MOST_LEVELS:,} levels, so those that a "
            "sample of the rows lacks count as missing; if it is an identifier, it is best dropped"
        )


def draw(source: Source, survey: Survey, categorical: Any, design: Design, witnesses: Ints) -> Drawn:
    """The sample and its stand-ins, with the rows at `witnesses`, the first rows and a row for each level."""
    for_levels = [found[1] for found in survey.levels.values() if found is not None]
    also = np.unique(np.concatenate([np.arange(constants.HEAD_ROWS), witnesses, *for_levels]))
    untracked = {label for label, found in survey.levels.items() if found is None}
    task = partial(_draw_part, survey.starts, design, also, untracked)
    rows = source.parts.combined(task, _concatenated, "sample")

    with naming_positions(rows):
        table = learn_table(rows.X, categorical, reads_text=True)
    table.schema = replace(table.schema, n_rows=survey.n_rows)
    y, classes = learn_labels(rows.y, table.n_rows)
    drawn = Drawn(table, y, classes, rows._replace(X=None), design.roles(rows))
    _warn_of_columns(drawn, survey, column_labels(rows.X))
    return drawn


@dataclass(frozen=True)
class LongTable:
    """A table with its `sample` and the `stand_ins`. `seed` fixes the folds of its rows."""

    source: Source
    survey: Survey
    sample: Drawn
    stand_ins: Drawn
    seed: int

    @cached_property
    def mean_weight(self) -> float:
        return float(rounded(self.survey.classes["weight"].sum() / self.survey.n_rows))

    @property
    def weight_per_row(self) -> float:
        """The weight that the model reports as one row: as in `as_row_counts`, 1 unless the mean is less."""
        return min(self.mean_weight, 1.0)

    def by_class(self, column: str) -> Floats:
        """A column of the survey's classes, by class number."""
        sample = self.sample
        keys = value_keys(sample.rows.y)[np.unique(sample.y, return_index=True)[1]]
        return self.survey.classes[column].loc[keys].to_numpy(dtype=np.float64)

    @cached_property
    def class_totals(self) -> Floats:
        return self.by_class("weight") / self.weight_per_row
