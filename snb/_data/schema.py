"""What training learned about each column, and reading new data by it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from snb._data.frames import column_names, column_of
from snb._data.levels import match_levels
from snb._data.numbers import as_numbers
from snb._runtime.options import listed


@dataclass(frozen=True)
class Schema:
    """The training columns.

    Attributes
    ----------
    names : list of str
        Columns that had no names are x0, x1, ...
    levels : list
        A tuple of levels for each categorical column, and None for each numeric one.
    named : bool
        Whether the names came with the training data.
    """

    names: list[str]
    levels: list[tuple[Any, ...] | None]
    named: bool

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    def with_levels_of(self, columns: Collection[int]) -> Schema:
        """This schema without the levels of any other columns."""
        kept = set(columns)
        levels = [own if own is None or j in kept else () for j, own in enumerate(self.levels)]
        return replace(self, levels=levels)

    def locate(self, grid: Any, columns: Sequence[int], owner: str, name: str = "X") -> list[int]:
        """Where the training `columns` stand in new data: by name if both have names, else by position."""
        given = column_names(grid) if self.named else None
        if given is None:
            if grid.shape[1] != len(self.names):
                raise ValueError(
                    f"{name} has {grid.shape[1]} features, but {owner} is expecting {len(self.names)} "
                    "features as input"
                )
            return list(columns)
        wanted, counts = [self.names[j] for j in columns], Counter(given)
        if absent := [column for column in wanted if not counts[column]]:
            raise ValueError(f"{name} lacks columns that the model needs: {listed(absent)}")
        if repeated := [column for column in wanted if counts[column] > 1]:
            raise ValueError(f"{name} has duplicate column names: {listed(repeated)}")
        position = {column: j for j, column in enumerate(given)}
        return [position[column] for column in wanted]

    def read(self, grid: Any, columns: Sequence[int], owner: str, name: str = "X") -> list[NDArray[Any]]:
        """The training `columns` of new data: floats if numeric, otherwise level codes."""
        values: list[NDArray[Any]] = []
        for j, position in zip(columns, self.locate(grid, columns, owner, name), strict=True):
            raw, levels, label = column_of(grid, position), self.levels[j], f"column {self.names[j]!r}"
            values.append(as_numbers(raw, label) if levels is None else match_levels(raw, levels, label))
        return values
