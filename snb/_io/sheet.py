"""A table as a file holds it, before its columns are typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.dates import Times
from snb._data.headerless import Headerless
from snb._data.levels import level_text
from snb._runtime.arrays import Ints, Mask
from snb._runtime.options import listed

QUOTED_NA = "\x01NA"  # R quotes a level named NA, and leaves a missing value bare
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x01"))
ROWS_SHOWN = 5


def tidy(text: str) -> str:
    """Text without the differences that a reader cannot see."""
    if text.isascii():
        return text.strip().removeprefix("\x01")
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def folded(text: str) -> str:
    """A name regardless of letter case and of what parts its words, which R turns into dots."""
    return re.sub(r"(?<=\w)[ ._-](?=\w)", "_", tidy(text).casefold())


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


class Cells(NamedTuple):
    """A column's text: the distinct cells as written, and each row's position among them or -1."""

    codes: NDArray[np.integer]
    texts: list[str]

    @classmethod
    def of(cls, cells: Sequence[str | None] | NDArray[np.object_]) -> Cells:
        codes, texts = pd.factorize(np.asarray(cells, dtype=object))
        return cls(codes.astype(np.min_scalar_type(-len(texts) - 1)), texts.tolist())

    def rows(self, marked: Mask) -> Mask:
        """The rows that hold one of the marked texts."""
        return np.append(marked, False)[self.codes]


def _time_text(time: Any) -> str:
    """A time as write.csv writes it: to the second, without its zone, and a date alone at midnight."""
    if isinstance(time, pd.Timedelta):
        return str(time)
    return str(time.tz_localize(None).replace(microsecond=0)).removesuffix(" 00:00:00")


class Tally(NamedTuple):
    """The rows of a digest, which are a few of a large column's and stand for them all."""

    rows: Ints  # their positions in the whole table
    lines: Ints | None
    weights: Ints  # how many rows each stands for
    has_every_cell: bool = True  # whether each distinct cell of the column is among them


@dataclass
class Column:
    """A column as `text`, `numbers` or `times`, whichever the file gives.

    Labelled values have both text and numbers, and R's durations both times and numbers.
    """

    name: str
    text: Cells | None = None
    numbers: NDArray[Any] | None = None  # int64, or float64 with NaN where missing
    times: Times | None = None
    is_untyped: bool = False  # the file gives it no type and has no mark for a missing value, as in CSV
    is_factor: bool = False  # the file declares the levels and their order
    is_ordered: bool = False
    is_numeric: bool = False  # the file declares that the text is numbers
    date_format: str | None = None  # the file declares that the text is dates of this format
    reread: Callable[[], Cells] | None = None  # fetches the text that `numbers` were parsed from
    problem: str | None = None  # why it cannot be used: an error only if it is needed
    position: int = 0  # in a file that is read in pieces
    tally: Tally | None = None  # if this is a digest

    @cached_property
    def cells(self) -> Cells:
        """The column as text, whatever it holds."""
        if self.text is not None:
            return self.text
        if self.reread is not None:
            return self.reread()
        if self.numbers is not None:
            codes, values = pd.factorize(self.numbers)
            return Cells(codes, list(map(str if values.dtype.kind == "i" else level_text, values.tolist())))
        codes, times = pd.factorize(self.times)
        return Cells(codes, [_time_text(time) for time in times])

    @cached_property
    def tidied(self) -> list[str]:
        """`tidy` of each distinct cell."""
        texts = self.cells.texts
        if all(map(str.isascii, texts)) and QUOTED_NA not in texts:
            return list(map(str.strip, texts))
        return list(map(tidy, texts))

    def count(self, rows: Mask) -> int:
        """How many rows of the file the marked ones stand for."""
        return int(np.count_nonzero(rows) if self.tally is None else self.tally.weights[rows].sum())

    def is_blank(self) -> bool:
        return self.is_untyped and self.numbers is None and not any(self.tidied)

    def with_rows(self, kept: Mask | slice) -> Column:
        def cells() -> Cells:
            codes, texts = self.cells
            if self.is_factor:
                return Cells(codes[kept], texts)
            return Cells.of(np.array([*texts, None], dtype=object)[codes[kept]])

        return replace(
            self,
            text=None if self.text is None else cells(),
            numbers=None if self.numbers is None else self.numbers[kept],
            times=None if self.times is None else self.times[kept],
            reread=None if self.reread is None else cells,
        )


@dataclass
class Sheet:
    columns: list[Column]
    n_rows: int
    lines: Ints | None = None  # where each row stands in the file
    unit: str = "line"
    sep: str = ","  # of a text file; it hints at the decimal mark
    decimal: str | None = None  # the mark that the columns already parsed from text have shown
    row_names: Column | None = None
    headerless: Headerless | None = None  # if the columns are named by their places

    def with_rows(self, kept: Mask) -> Sheet:
        return replace(
            self,
            columns=[column.with_rows(kept) for column in self.columns],
            n_rows=int(kept.sum()),
            lines=None if self.lines is None else self.lines[kept],
            row_names=self.row_names and self.row_names.with_rows(kept),
        )

    def where(self, rows: Mask, column: Column | None = None) -> str:
        """Some rows of a column as a user finds them: "rows 2, 9 (lines 3, 10)"."""
        found, count = np.flatnonzero(rows)[:ROWS_SHOWN], int(np.count_nonzero(rows))
        positions, lines = found, self.lines
        if column is not None and column.tally is not None:
            positions, lines, count = column.tally.rows[found], column.tally.lines, column.count(rows)
        place = f"{plural('row', count)} {listed(positions + 1)}"
        if count > len(found):
            place += f" and {count - len(found)} more"
        if lines is None:
            return place
        return f"{place} ({plural(self.unit, count)} {listed(lines[found])})"

    def pieces_of(self, column: Column) -> Iterator[Sheet]:
        """All of a column's rows, as one or more sheets of that column alone."""
        yield Sheet([column], self.n_rows, self.lines)

    def untyped_text(self) -> list[Column]:
        """The columns whose cells show how the file spells numbers."""
        return [column for column in self.columns if column.is_untyped and column.text is not None]

    def find(self, name: str, taken: Sequence[str] = ()) -> list[Column]:
        """The columns of this name or, failing that, of its other spellings that are not `taken`."""
        exact = [column for column in self.columns if column.name == name]
        if exact:
            return exact
        key = folded(name)
        return [c for c in self.columns if folded(c.name) == key and c.name not in taken]
