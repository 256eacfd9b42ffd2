"""Results, to stdout or to a file."""

from __future__ import annotations

import functools
import json
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from snb._runtime.files import check_writable, local_path, same_file, write_whole

_CONTROL = r"\x00-\x1f\x7f-\x9f\u2028\u2029"  # some reader or other takes each as the end of a row or a cell
_INVISIBLE = r"\u200b-\u200f\u2060\ufeff"
_NEEDS_QUOTES = re.compile(rf'[,"{_CONTROL}]')
_FORMULA = re.compile(rf"[\s{_CONTROL}{_INVISIBLE}]*[=+\-@].*\w", re.DOTALL)
_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MOST_WARNINGS = 3  # a copied column could need one in every row


def check_output(path: str | None, *inputs: str | None, flag: str = "-o") -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if path is None:
        return
    target = local_path(path)
    if target.is_file() and any(source and same_file(path, source) for source in inputs):
        raise ValueError(f"{flag} {path} would overwrite the input")
    try:
        check_writable(path)
    except IsADirectoryError:
        raise ValueError(f"{flag} {path} is a folder; give a file name") from None
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not target.parent.is_dir():
            raise ValueError(f"{flag} {path}: the folder {target.parent} does not exist") from None
        raise ValueError(f"{flag} {path} cannot be written: {error.strerror}") from None


def emit(text: str, path: str | None) -> None:
    """Write data as UTF-8, whatever the console's code page: stdout gets the same bytes as a file."""
    if path is not None:
        write_whole(path, text)
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)


def _as_text(cell: str, guarded: list[str]) -> str:
    """The cell, with an apostrophe if it needs one. `guarded` holds the cells warned of so far."""
    if not _FORMULA.match(cell) or _NUMBER.fullmatch(cell):
        return cell
    if len(guarded) < _MOST_WARNINGS:
        guarded.append(cell)
        others = ", as are any others like it" if len(guarded) == _MOST_WARNINGS else ""
        message = f"{cell!r} is written with a leading ' so that a spreadsheet keeps it as text{others}"
        warnings.warn(message, stacklevel=1)
    return f"'{cell}"


def _quoted(cell: str) -> str:
    """The `csv` module would leave most control characters bare, and before Python 3.13 a carriage return."""
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], *, verbatim: bool = False) -> str:
    """CSV in which, unless `verbatim`, no cell is one that a spreadsheet would run as a formula."""

    guarded: list[str] = []

    @functools.lru_cache(maxsize=1024)  # as many as there can be classes
    def text_field(cell: str) -> str:
        return _quoted(cell if verbatim else _as_text(cell, guarded))

    def field(cell: Any) -> str:
        if isinstance(cell, str):
            return text_field(cell)
        if cell is None or cell != cell:
            return ""
        return str(cell) if isinstance(cell, int | float) else text_field(str(cell))

    # A lone empty cell is quoted, as readers skip a blank line.
    return "".join((",".join(map(field, row)) or '""') + "\n" for row in (header, *rows))


def emit_frame(frame: Any, path: str) -> None:
    """Write a DataFrame as CSV, without its index."""
    emit(csv_text(list(frame.columns), frame.itertuples(index=False)), path)


def json_data(table: Any) -> Any:
    """A DataFrame as a list of records, or a Series as one, with null for NaN."""
    return json.loads(table.to_json(orient="records" if table.ndim == 2 else "index", double_precision=15))
