"""A table as a file holds it, before its columns are typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.levels import level_text
from snb._runtime.arrays import Floats
from snb._runtime.options import listed

BREAK = "\0"  # parts the cells of a text column; decoding removes it from the file
QUOTED_NA = "\x01NA"  # R quotes a level named NA, and leaves a missing value bare
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x01"))


def tidy(text: str) -> str:
    """Text without the differences that a reader cannot see."""
    if text.isascii():
        return text.strip().removeprefix("\x01")
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def folded(text: str) -> str:
    """A name regardless of letter case and of what parts its words, which R turns into dots."""
    return re.sub(r"(?<=\w)[ ._-](?=\w)", "_", tidy(text).casefold())


@dataclass
class Column:
    """One of: `text` as typed, `numbers`, or `codes` (-1 where missing) into `levels`.

    Text is one string of all the cells, which takes a tenth of the memory of a string a cell.
    """

    name: str
    text: str | None = None
    numbers: Floats | None = None
    codes: NDArray[np.integer] | None = None
    levels: Sequence[str] = ()
    is_factor: bool = False  # the file declares the levels and their order
    is_ordered: bool = False
    is_numeric: bool = False  # the file declares that the text is numbers
    problem: str | None = None  # why it cannot be used: an error only if it is needed

    def distinct(self) -> tuple[NDArray[np.integer], list[str]]:
        """Each row's code, and the untidied text that each code stands for."""
        if self.codes is not None:
            return self.codes, list(self.levels)
        if self.text is not None:
            codes, texts = pd.factorize(np.array(self.text.split(BREAK), dtype=object))
            return codes, texts.tolist()
        codes, values = pd.factorize(self.numbers)
        return codes, [level_text(value) for value in values.tolist()]

    def is_blank(self) -> bool:
        return self.text is not None and not self.text.replace(BREAK, "").strip()


def level_column(name: str, cells: Sequence[str | None]) -> Column:
    """A column that the file declares to be text, with None where it is missing."""
    codes, levels = pd.factorize(np.array(cells, dtype=object))
    return Column(name, codes=codes, levels=levels.tolist())


@dataclass
class Sheet:
    columns: list[Column]
    n_rows: int
    lines: Sequence[int] | None = None  # where each row stands in the file
    unit: str = "line"
    sep: str = ","  # of a text file; it hints at the decimal mark

    def where(self, rows: Any) -> str:
        """Some rows, given by a mask, as a user finds them: "rows 2, 9 (lines 3, 10)"."""
        found = np.flatnonzero(rows)
        plural = "s" if len(found) > 1 else ""
        place = f"row{plural} {listed(found + 1, 5)}"
        if self.lines is None:
            return place
        return f"{place} ({self.unit}{plural} {', '.join(str(self.lines[i]) for i in found[:5])})"

    def find(self, name: str, taken: Sequence[str] = ()) -> list[Column]:
        """The columns of this name or, failing that, of its other spellings that are not `taken`."""
        exact = [column for column in self.columns if column.name == name]
        if exact:
            return exact
        key = folded(name)
        return [c for c in self.columns if folded(c.name) == key and c.name not in taken]
