"""CSV in which no cell is one that a spreadsheet would run as a formula."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

_CONTROL = r"\x00-\x1f\x7f-\x9f\u2028\u2029"  # some reader or other takes each as the end of a row or a cell
_INVISIBLE = r"\u200b-\u200f\u2060\ufeff"
_NEEDS_QUOTES = re.compile(rf'[,"{_CONTROL}]')
_FORMULA = re.compile(rf"[\s{_CONTROL}{_INVISIBLE}]*[=+\-@].*\w", re.DOTALL)
_NEEDS_A_LOOK = re.compile(rf'[=+\-@,"{_CONTROL}]')
_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MOST_WARNINGS = 3  # a copied column could need one in every row
_CELLS_AT_A_TIME = 2**18  # as Python strings they take some 20 MB
_MANY_FLOATS = 2**14  # fewer are written sooner than pyarrow's functions are imported


def _is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _quoted(cell: str) -> str:
    """The `csv` module would leave most control characters bare, and before Python 3.13 a carriage return."""
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _shortest_digits(values: Any) -> list[str] | None:
    """As `repr`, by pyarrow if it is installed, which is several times as fast."""
    with contextlib.suppress(ImportError):
        import pyarrow

        texts: list[str] = pyarrow.array(values).cast("string").to_numpy(zero_copy_only=False).tolist()
        # It has the same digits, but writes no ".0", and differs in when and how it writes an exponent.
        for i in (~((values >= 1e-4) & (values < 1))).nonzero()[0].tolist():
            texts[i] = repr(float(values[i]))
        return texts
    return None


def _float_fields(values: Any) -> list[str]:
    texts = _shortest_digits(values) if len(values) >= _MANY_FLOATS else None
    texts = texts or list(map(repr, values.tolist()))
    for i in (values != values).nonzero()[0].tolist():
        texts[i] = ""
    return texts


class CsvWriter:
    """Writes the lines of one table. With `verbatim`, formulas are left as they are."""

    def __init__(self, *, verbatim: bool = False) -> None:
        self._verbatim = verbatim
        self._guarded: list[str] = []  # the cells warned of so far

    def _needs_guard(self, cell: str) -> bool:
        return not self._verbatim and _is_formula(cell)

    def _warn(self, cell: str) -> None:
        if len(self._guarded) < _MOST_WARNINGS and cell not in self._guarded:
            self._guarded.append(cell)
            others = ", as are any others like it" if len(self._guarded) == _MOST_WARNINGS else ""
            message = f"{cell!r} is written with a leading ' so that a spreadsheet keeps it as text{others}"
            warnings.warn(message, stacklevel=1)

    def _field(self, cell: Any) -> str:
        if cell is None or cell != cell:
            return ""
        if isinstance(cell, int | float):
            return str(cell)
        if not self._needs_guard(text := str(cell)):
            return _quoted(text)
        self._warn(text)
        return _quoted(f"'{text}")

    def line(self, cells: Iterable[Any]) -> str:
        return (",".join(map(self._field, cells)) or '""') + "\n"  # readers would skip a blank line

    def _text_fields(self, cells: list[Any]) -> tuple[list[str], list[tuple[int, str]]]:
        """The fields of a column of text and None, and its first few formulas with their rows."""
        distinct = dict.fromkeys(cells)
        if None not in distinct and not _NEEDS_A_LOOK.search("".join(distinct)):
            return cells, []
        fields, formulas = {None: ""}, []
        for cell in distinct:
            if cell is not None and self._needs_guard(cell):
                fields[cell] = _quoted(f"'{cell}")
                formulas.append(cell)
            elif cell is not None:
                fields[cell] = _quoted(cell)
        first_rows = [(cells.index(cell), cell) for cell in formulas[:_MOST_WARNINGS]]
        return list(map(fields.__getitem__, cells)), first_rows

    def lines(self, columns: Sequence[Any]) -> Iterator[str]:
        """What `line` gives for each row, many rows at a time.

        A column is an array of float64, or a list of text and None.
        """
        size = max(1, _CELLS_AT_A_TIME // len(columns))
        for start in range(0, len(columns[0]), size):
            fields, formulas = [], []
            for column in columns:
                cells = column[start : start + size]
                own, found = (
                    self._text_fields(cells) if isinstance(cells, list) else (_float_fields(cells), [])
                )
                fields.append(own)
                formulas += found
            for _, cell in sorted(formulas, key=lambda found: found[0]):
                self._warn(cell)
            if len(fields) == 1:
                yield "\n".join([field or '""' for field in fields[0]]) + "\n"
            else:
                yield "\n".join(map(",".join, zip(*fields, strict=True))) + "\n"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], *, verbatim: bool = False) -> str:
    return "".join(map(CsvWriter(verbatim=verbatim).line, (header, *rows)))
