"""Training rows that come a chunk at a time, typed as all the chunks so far would be typed together.

Only counts are kept of earlier chunks. So a column may gain levels, get its kind with its first value, and
turn from text into the dates or amounts that the text spells; but numbers cannot turn into levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.doubts import gathering, warn
from snb._data.frames import columns_of, is_sparse
from snb._data.labels import Classes, learn_labels
from snb._data.levels import MISSING, distinct_values, positions_in, sorted_positions
from snb._data.numbers import CATEGORY, NUMBER, ColumnType, kind_of, refuse_mixture
from snb._data.schema import Schema
from snb._data.sparse import SparseTable, learn_sparse_table
from snb._data.spelling import recorded_spellings
from snb._data.table import Table, declared_columns, fitting, is_coded, learn_column
from snb._data.text import learn_text, read_text
from snb._runtime.arrays import Codes, Mask
from snb._runtime.options import listed

_OWNER = "NaiveBayes"
_FROM_THE_START = "list it in categorical from the first chunk on"


class Chunk(NamedTuple):
    """Rows under the schema of all rows so far.

    `recoded` has, for each column whose levels or kind changed, what that schema reads each earlier level as.
    """

    table: Table
    recoded: dict[int, NDArray[Any]]


def _united(known: tuple[Any, ...], found: tuple[Any, ...], name: str) -> tuple[Any, ...]:
    """Both sets of levels: in the order of one that has them all, as a categorical's does, or else sorted."""
    if found == known or not (unseen := set(found).difference(known)):
        return known
    new = [level for level in found if level in unseen]
    for is_text in (False, True):
        earlier = [level for level in known if isinstance(level, str) == is_text]
        later = [level for level in new if isinstance(level, str) != is_text]
        if earlier and later:
            for level, i in zip(later, positions_in(earlier, later), strict=True):
                if i != MISSING:
                    raise ValueError(
                        f"{name} has {level!r} in this chunk and had {earlier[i]!r} in an earlier one; "
                        "give it the same dtype in every chunk"
                    )
    if len(found) == len(known) + len(new):
        return found
    levels = [*known, *new]
    return tuple(levels[i] for i in sorted_positions(levels))


def _codes_in(levels: Sequence[Any], values: Sequence[Any]) -> Codes:
    """The position of each value among `levels`, and then MISSING, for the code -1."""
    positions = {level: i for i, level in enumerate(levels)}
    return np.array([*map(positions.__getitem__, values), MISSING], dtype=np.int32)


class _Growth:
    """A schema that is being brought up to date with a chunk."""

    def __init__(self, schema: Schema, declared: set[int]) -> None:
        self._schema, self._declared = schema, declared
        self._levels, self._types = list(schema.levels), dict(schema.types)
        self.recoded: dict[int, NDArray[Any]] = {}

    def is_categorical(self, j: int) -> bool:
        return j in self._declared or bool(self._schema.levels[j])

    def set_ordered(self, j: int, column: ColumnType, earlier: NDArray[Any] | None = None) -> None:
        """Make a column numeric. `earlier` has the numbers of its levels, if it had any."""
        self._levels[j], self._types[self._schema.names[j]] = None, column
        if earlier is not None:
            self.recoded[j] = earlier

    def add_levels(
        self, j: int, column: ColumnType, found: tuple[Any, ...], are_numbers: bool
    ) -> tuple[Any, ...]:
        """All the levels of a column; `are_numbers` says that `fit` would take those `found` as ordered."""
        name, known = self._schema.names[j], self._schema.levels[j]
        levels = _united(known or (), found, f"column {name!r}")
        if known is not None and len(levels) == len(known):
            return known
        if are_numbers and j not in self._declared:
            raise ValueError(
                f"column {name!r} was categorical in earlier chunks, but is not in this one; give it the "
                f"same dtype in every chunk, or {_FROM_THE_START}"
            )
        self._levels[j], self._types[name] = levels, column
        self.recoded[j] = np.array([MISSING]) if known is None else _codes_in(levels, known)[:-1]
        return levels

    def schema(self, n_rows: int) -> Schema:
        total = (self._schema.n_rows or 0) + n_rows
        return replace(self._schema, levels=self._levels, types=self._types, n_rows=total)


def _warn_of_another_mark(column: ColumnType, raw: Any, name: str) -> None:
    """Amounts such as "1.200 EUR" in earlier chunks were counted under a mark that this one may disprove."""
    spelling = column.spelling
    if column.kind != NUMBER or spelling.unit is None or raw.dtype.kind in "iuf":
        return
    texts = [cell.strip() for cell in distinct_values(raw, name)[1] if isinstance(cell, str)]
    other = replace(spelling, decimal=".,".replace(spelling.decimal, ""))
    if texts and spelling.numbers(texts)[1].any() and not other.numbers(texts)[1].any():
        warn(
            f"{name} has the decimal mark {other.decimal!r} in this chunk, but earlier chunks were read with "
            f"{spelling.decimal!r}; if they had that sign they were misread, so convert the column to numbers"
        )


def _read_numbers(schema: Schema, j: int, raw: Any, grid: Any) -> NDArray[Any]:
    """More values of a numeric column. Prediction skips a word, but `fit` would take them all as levels."""
    with gathering() as doubts:
        numbers = schema.read_column(j, raw, grid)
    for topic, message in doubts.items():
        if topic.startswith("words in"):
            raise ValueError(
                f"column {schema.names[j]!r} had {schema.type_of(j).kind}s in earlier chunks, and has words "
                f"in this one; make the words missing, or {_FROM_THE_START}"
            )
        warn(message, topic)
    _warn_of_another_mark(schema.type_of(j), raw, f"column {schema.names[j]!r}")
    return numbers


def _read_open(
    growth: _Growth, schema: Schema, j: int, raw: Any, grid: Any, is_declared: bool
) -> NDArray[Any]:
    """The values of a column that has been categorical, or missing throughout."""
    name, known = schema.names[j], schema.levels[j]
    label, recorded = f"column {name!r}", recorded_spellings(grid) if getattr(grid, "attrs", None) else {}
    if not is_declared:
        refuse_mixture(raw, label)
    spelling = recorded.get(name, schema.type_of(j).spelling)
    column, values, found = learn_column(raw, label, growth.is_categorical(j), spelling, reads_text=False)
    if found is None:
        if known is not None and np.isnan(values).all():
            return np.full(len(values), MISSING, dtype=np.int32)
        growth.set_ordered(j, fitting(column, values, ()))
        return values
    column = fitting(column, values, (*(known or ()), *found) if spelling.missing else ())
    levels = growth.add_levels(j, column, found, kind_of(raw, label) != CATEGORY)
    codes = _codes_in(levels, found)[values]
    is_text = not is_declared and not isinstance(raw.dtype, pd.CategoricalDtype)
    is_new_text = is_text and j in growth.recoded and set(map(type, levels)) == {str}
    if is_new_text and (ordered := learn_text(levels, spelling, label)):
        numbers = np.append(read_text([level.strip() for level in levels], ordered, label)[0], np.nan)
        growth.set_ordered(j, ordered, numbers[growth.recoded[j]])
        return numbers[codes]
    return codes


def _dense_chunk(schema: Schema, is_settled: Mask, grid: Any, declared: set[int]) -> Chunk:
    n_rows, n_features, growth = len(grid), len(schema.names), _Growth(schema, declared)
    positions = schema.locate(grid, range(n_features), _OWNER)
    if extra := sorted(set(range(grid.shape[1])).difference(positions)):
        raise ValueError(f"X has columns that earlier chunks lacked: {listed(grid.columns[extra].tolist())}")
    columns = [
        _read_numbers(schema, j, raw, grid)
        if is_settled[j]
        else _read_open(growth, schema, j, raw, grid, j in declared)
        for j, raw in enumerate(columns_of(grid, positions))
    ]
    grown = growth.schema(n_rows)
    numbers = [own for own, levels in zip(columns, grown.levels, strict=True) if levels is None]
    codes = [own for own, levels in zip(columns, grown.levels, strict=True) if levels is not None]
    table = Table(
        grown,
        np.array(numbers, dtype=np.float64).reshape(-1, n_rows),
        np.array(codes, dtype=np.int32).reshape(-1, n_rows),
        np.zeros(n_features, dtype=bool),
    )
    return Chunk(table, growth.recoded)


def _sparse_chunk(schema: Schema, is_settled: Mask, grid: Any, declared: set[int]) -> Chunk:
    schema.require_width(grid.shape[1], _OWNER, "X")
    growth = _Growth(schema, declared)
    if spelled := [
        schema.names[j] for j in np.flatnonzero(is_settled).tolist() if not schema.type_of(j).is_plain
    ]:
        raise ValueError(
            f"column {listed(spelled)} had dates, durations, percentages or missing codes in earlier chunks, "
            "so it cannot come in a sparse matrix"
        )
    matrix = grid.astype(np.float64) if grid.dtype == bool and is_settled.any() else grid
    own = learn_sparse_table(matrix, [growth.is_categorical(j) for j in range(grid.shape[1])])
    for j in np.flatnonzero(~is_settled).tolist():
        if (found := own.schema.levels[j]) is None:
            growth.set_ordered(j, own.schema.type_of(j))
        elif (levels := growth.add_levels(j, own.schema.type_of(j), found, grid.dtype != bool)) != found:
            codes, entries = _codes_in(levels, found), slice(own.matrix.indptr[j], own.matrix.indptr[j + 1])
            own.stored_codes[entries], own.zero_codes[j] = (
                codes[own.stored_codes[entries]],
                codes[own.zero_codes[j]],
            )
    table = SparseTable(growth.schema(own.n_rows), own.matrix, own.stored_codes, own.zero_codes)
    return Chunk(table, growth.recoded)


def next_chunk(schema: Schema, has_values: Mask, grid: Any, categorical: Any) -> Chunk:
    """Further training rows, from `as_grid`. `has_values` marks the columns that have had any."""
    is_settled = has_values & np.array([levels is None for levels in schema.levels], dtype=bool)
    declared = declared_columns(categorical, schema.names)
    if late := [schema.names[j] for j in sorted(declared) if is_settled[j]]:
        raise ValueError(f"column {listed(late)} was numeric in earlier chunks; {_FROM_THE_START}")
    if is_coded(grid):
        declared = set(np.flatnonzero(~is_settled).tolist())
    return (_sparse_chunk if is_sparse(grid) else _dense_chunk)(schema, is_settled, grid, declared)


def _with_labels(first: Classes, second: Classes, order: Sequence[Any]) -> Classes:
    """The classes of the values in `order`, in a dtype that holds the labels of both."""
    kinds = {first.labels.dtype.kind, second.labels.dtype.kind}
    values = [*first.values, *second.values]
    labels = np.fromiter(values, dtype=object, count=len(values))
    if len(kinds) == 1 or kinds <= set("iuf"):
        joined = np.concatenate([first.labels, second.labels])
        labels = joined if Classes(joined).values == values else labels  # long integers may be rounded
    return Classes(labels[_codes_in(values, order)[:-1]])


def next_labels(
    known: Classes | None, y: Any, n_rows: int, allowed: Classes | None
) -> tuple[Codes, Classes, Codes]:
    """The class numbers of a chunk, all classes so far, and the numbers that the `known` ones now have.

    If only some classes are `allowed`, all of those are classes at once, with rows or without.
    """
    codes, own = learn_labels(y, n_rows, as_r=True)
    earlier, found = tuple(known.values if known else ()), tuple(own.values)
    order = _united(earlier, found, "y")
    kept = {*earlier, *(found[k] for k in np.unique(codes))}
    if allowed is None:
        classes = _with_labels(known or own, own, [label for label in order if label in kept])
    elif outside := kept.difference(allowed.values):
        strangers = [label for label in order if label in outside]
        raise ValueError(f"y has the label {listed(strangers)}, but classes lists {listed(allowed.values)}")
    else:
        kept, order = set(allowed.values), _united(order, tuple(allowed.values), "classes")
        classes = _with_labels(allowed, allowed, [label for label in order if label in kept])
    numbers = {label: k for k, label in enumerate(classes.values)}
    renumbered = np.array([numbers.get(label, MISSING) for label in found], dtype=np.int32)
    return renumbered[codes], classes, _codes_in(classes.values, earlier)[:-1]


def listed_classes(listing: Any) -> Classes:
    """The `classes` argument of `partial_fit`."""
    if isinstance(listing, str | bytes) or not np.iterable(listing):
        raise ValueError(f"classes must list the labels, not be {listing!r}")
    labels: Any = listing if hasattr(listing, "dtype") else list(listing)
    codes, classes = learn_labels(labels, len(labels), as_r=True, name="classes")
    return Classes(classes.labels[np.unique(codes)])
