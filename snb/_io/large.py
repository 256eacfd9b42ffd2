"""A table too large to hold: its parts, and the digests by which its columns are typed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

from snb._io import digest as digests
from snb._io.digest import Sorting, digest, joined
from snb._io.request import Request
from snb._io.sheet import Column, Sheet
from snb._io.streaming import Streaming
from snb._io.times import is_all_digits
from snb._runtime.progress import bar

MOST_LEVELS = 250_000  # a column with more is an identifier, whose levels are not listed for the whole file
_WAITING_DIGESTS = 8  # of a column, joined at a time


class Part(Protocol):
    """Consecutive rows of a file. It can be pickled, and read by several threads."""

    def read(self, positions: Sequence[int], textual: Collection[int]) -> Sheet:
        """Some columns, each with its `position`. The `textual` ones are not parsed as numbers."""


def _digests(positions: Sequence[int], textual: Collection[int], sorting: Sorting, part: Part) -> Sheet:
    piece = part.read(positions, textual)
    return Sheet([digest(column, piece.lines, sorting) for column in piece.columns], piece.n_rows)


def _merged(parts: Sequence[Column], sorting: Sorting) -> Column:
    column = joined(parts)
    return digest(column, column.tally and column.tally.lines, sorting)


def has_every_cell(column: Column) -> bool:
    return column.tally is None or column.tally.has_every_cell


@dataclass(kw_only=True)
class LargeSheet(Sheet):
    """Its columns hold nothing until `survey` puts their digests in their place."""

    parts: Sequence[Part]
    streaming: Streaming
    textual: set[int] = field(default_factory=set)  # the columns that have turned out to hold text

    def pieces_of(self, column: Column) -> Iterator[Sheet]:
        return (part.read([column.position], self.textual) for part in self.parts)

    def untyped_text(self) -> list[Column]:
        self.survey([column for column in self.columns if column.is_untyped and column.tally is None])
        return super().untyped_text()

    def _scan(self, positions: list[int], sorting: Sorting, *, only_whole: bool) -> dict[int, Column]:
        """Digests from one pass. It gives a column up that is numbers in some parts and text in others, or
        with `only_whole` has too many distinct cells."""
        found: dict[int, list[Column]] = {j: [] for j in positions}
        task, first_row = partial(_digests, positions, frozenset(self.textual), sorting), 0
        with bar(len(self.parts), "scanning", "piece", None) as progress:
            for piece in self.streaming.map(task, self.parts):
                for column in piece.columns:
                    if (earlier := found.get(column.position)) is None or column.tally is None:
                        continue
                    if column.text is not None:
                        self.textual.add(column.position)
                    earlier.append(
                        replace(column, tally=column.tally._replace(rows=column.tally.rows + first_row))
                    )
                    if column.is_untyped and (column.text is None) != (earlier[0].text is None):
                        del found[column.position]
                    elif len(earlier) > _WAITING_DIGESTS or only_whole:
                        earlier[:] = [_merged(earlier, sorting)]
                        if only_whole and not has_every_cell(earlier[0]):
                            del found[column.position]
                first_row += piece.n_rows
                progress.update()
                if not found:
                    break
        return {j: _merged(parts, sorting) for j, parts in found.items()}

    def _install(self, found: Mapping[int, Column]) -> None:
        for i, column in enumerate(self.columns):
            if column.position in found:
                self.columns[i] = replace(found[column.position], name=column.name)

    def survey(self, columns: Iterable[Column], sorting: Sorting | None = None) -> None:
        """Read these columns for their digests, again if one turns out late to hold text."""
        positions = sorted({column.position for column in columns})
        sorting = (sorting or Sorting())._replace(most_cells=digests.MOST_CELLS)
        while positions:
            found = self._scan(positions, sorting, only_whole=False)
            self._install(found)
            positions = [j for j in positions if j not in found]

    def list_levels(self, columns: Iterable[Column], sorting: Sorting) -> None:
        """Give the digests of categorical columns every distinct cell, unless they are identifiers."""
        if positions := sorted({column.position for column in columns if not has_every_cell(column)}):
            self._install(self._scan(positions, sorting._replace(most_cells=MOST_LEVELS), only_whole=True))


def sorting_for(
    sheet: Sheet, request: Request, as_levels: Iterable[Column], missing: Iterable[str] = ()
) -> Sorting:
    """What the options make a digest tell apart. `as_levels` are the columns whose text counts."""
    given = request.date_format
    formats = [given] if isinstance(given, str) else list((given or {}).values())
    may_be_any = isinstance(given, str) and is_all_digits(given)
    dated = (column for column in sheet.columns if may_be_any or request.date_format_of(column.name))
    by_text = frozenset(column.position for column in (*as_levels, *dated))
    return Sorting((*request.na_values, *missing), tuple(formats), by_text)
