"""What training learned about each column, and reading new data by it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.cells import LevelCells, NumberCells, cells_of
from snb._data.doubts import warn
from snb._data.frames import column_names, columns_of
from snb._data.headerless import Headerless, recorded_layout, training_names
from snb._data.numbers import CATEGORY, ORDERED, ColumnType
from snb._data.ordered import read_ordered, warn_of_fractions
from snb._data.spelling import PERCENT_SIGNS, recorded_spellings
from snb._data.unseen import read_levels, usual_rate
from snb._runtime.options import is_whole, listed

_ANY_ORDERED, _PLAIN_CATEGORY = ColumnType(ORDERED), ColumnType(CATEGORY)


def _has_recorded_unit(grid: Any, column: Any) -> bool:
    """Whether `read_table` took a unit off this column's numbers."""
    spelling = recorded_spellings(grid).get(column.name) if isinstance(grid, pd.DataFrame) else None
    return spelling is not None and spelling.unit is not None


def listed_position(option: str, item: Any, positions: Mapping[str, int]) -> int:
    """The column that an option lists. A number is a position, even where a column has it for a name."""
    if isinstance(item, str) and item in positions:
        return positions[item]
    name = str(int(item) if is_whole(item) else item)
    if not (is_whole(item) and -len(positions) <= item < len(positions)):
        hint = f"; a number is a position, so write '{name}' for that name" if name in positions else ""
        raise ValueError(f"{option} lists {item!r}, which is not a column of X: {listed(positions)}{hint}")
    j = int(item) % len(positions)
    if positions.get(name, j) != j:
        warn(
            f"{option} takes {name} as a position, which is column {list(positions)[j]}; "
            f"for the column named {name}, write '{name}'"
        )
    return j


@dataclass(frozen=True)
class Schema:
    """The training columns. Every route into prediction reads its rows through `read`.

    Attributes
    ----------
    names : list of str
        Columns that had no names are x0, x1, ...
    levels : list
        A tuple of levels for each categorical column, and None for each numeric one.
    named : bool
        Whether the names came with the training data.
    types : dict
        By name, each column's kind and spelling, where they are known.
    labels : list or None
        The training frame's own column labels if they are not `names`, as integers are not.
    n_rows : int or None
        The number of training rows, if it is known.
    layout : Headerless or None
        Of the training file, if it had no header.
    """

    names: list[str]
    levels: list[tuple[Any, ...] | None]
    named: bool
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    labels: list[Any] | None = None
    n_rows: int | None = None
    layout: Headerless | None = None

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    @cached_property
    def _cell_readers(self) -> dict[int, NumberCells | LevelCells]:
        """By position, for the columns that have been read so far."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle has the fields, and nothing that was worked out from them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def type_of(self, j: int) -> ColumnType:
        return self.types.get(self.names[j]) or (_ANY_ORDERED if self.levels[j] is None else _PLAIN_CATEGORY)

    def with_levels_of(self, columns: Collection[int]) -> Schema:
        """This schema without the levels of any other columns."""
        kept = set(columns)
        levels = [own if own is None or j in kept else () for j, own in enumerate(self.levels)]
        return replace(self, levels=levels)

    def renamed(self, names: list[str]) -> Schema:
        types = {name: self.type_of(j) for j, name in enumerate(names)}
        return Schema(names, self.levels, True, types, n_rows=self.n_rows)

    def needed(self, columns: Sequence[int]) -> list[str]:
        """The names by which any frame has the training `columns`; none if positions may be needed."""
        return [self.names[j] for j in columns] if self.named and self.labels is None else []

    def _are_names_meant(self, given: list[str], known: list[str], wanted: list[str]) -> bool:
        """Whether to match by name where one side's columns are only numbered 0, 1, 2, ..."""
        if not self.named and self.labels is None:
            return False
        if len(given) == len(known):
            return set(given) == set(known)
        is_numbered_alike = not self.named and given == [str(j) for j in range(len(given))]
        return given == wanted if is_numbered_alike else set(wanted) <= set(given)

    def require_width(self, width: int, owner: str, name: str) -> None:
        if width != len(self.names):
            raise ValueError(
                f"{name} has {width} features, but {owner} is expecting {len(self.names)} features as input"
            )

    def locate(self, grid: Any, columns: Sequence[int], owner: str, name: str = "X") -> list[int]:
        """Where the training `columns` stand in new data: by name if both have names, else by position."""
        if not isinstance(grid, pd.DataFrame):
            self.require_width(grid.shape[1], owner, name)
            return list(columns)
        own = column_names(grid)
        if self.named and own == self.names and not recorded_layout(grid):
            return list(columns)
        given = own or [str(j) for j in range(grid.shape[1])]
        known = self.names if self.named else [str(j) for j in range(len(self.names))]
        wanted = [known[j] for j in columns]
        if not (self.named and own) and not self._are_names_meant(given, known, wanted):
            self.require_width(len(given), owner, name)
            places = {column: j for j, column in enumerate(known)} | self.positions
            if moved := [column for j, column in enumerate(given) if places.get(column, j) != j]:
                warn(f"{name} is matched by position, but its column {listed(moved)} was elsewhere in fit")
            return list(columns)
        if layout := recorded_layout(grid):
            as_trained = training_names(layout, self.names, self.layout)
            given = [as_trained.get(column, "") for column in given]
        counts = Counter(given)
        if absent := [column for column in wanted if not counts[column]]:
            raise ValueError(f"{name} lacks columns that the model needs: {listed(absent)}")
        if repeated := [column for column in wanted if counts[column] > 1]:
            raise ValueError(f"{name} has duplicate column names: {listed(repeated)}")
        position = {column: j for j, column in enumerate(given)}
        return [position[column] for column in wanted]

    def read_column(
        self, j: int, raw: Any, grid: Any = None, repeats: NDArray[np.intp] | None = None
    ) -> NDArray[Any]:
        """New values of column `j`, taken from `grid`. Those of levels may stand for `repeats` rows each."""
        levels, column, label = self.levels[j], self.type_of(j), f"column {self.names[j]!r}"
        if levels is not None:
            return read_levels(
                raw, levels, column.spelling, usual_rate(len(levels), self.n_rows), label, repeats
            )
        numbers = read_ordered(raw, column, label)
        if column.spelling.unit in PERCENT_SIGNS and not _has_recorded_unit(grid, raw):
            warn_of_fractions(raw, numbers, column, label)
        return numbers

    def _cell_reader(self, j: int) -> NumberCells | LevelCells:
        levels = self.levels[j]
        self._cell_readers[j] = NumberCells(self.type_of(j)) if levels is None else LevelCells(levels)
        return self._cell_readers[j]

    def read(self, grid: Any, columns: Sequence[int], owner: str, name: str = "X") -> list[NDArray[Any]]:
        """The training `columns` of new data: floats if numeric, otherwise level codes."""
        positions, readers = self.locate(grid, columns, owner, name), self._cell_readers
        values: list[Any] = [None] * len(positions)
        if (cells := cells_of(grid, positions)) is not None:
            values = [
                (readers.get(j) or self._cell_reader(j)).read(own)
                for j, own in zip(columns, cells, strict=True)
            ]
        if left := [i for i, column in enumerate(values) if column is None]:
            for i, raw in zip(left, columns_of(grid, [positions[i] for i in left]), strict=True):
                values[i] = self.read_column(columns[i], raw, grid)
        return values
