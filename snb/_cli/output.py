"""Results, to stdout or to a file."""

from __future__ import annotations

import csv
import io
import json
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from snb._runtime.files import write_whole

_FORMULA = re.compile(r"\s*[=+\-@].*\w", re.DOTALL)
_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def check_output(path: str | None, *inputs: str | None, flag: str = "-o") -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if path is None:
        return
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{flag} {path} is a folder; give a file name")
    if not target.parent.is_dir():
        raise ValueError(f"{flag} {path}: the folder {target.parent} does not exist")
    for source in inputs:
        if source and target.is_file() and Path(source).exists() and target.samefile(source):
            raise ValueError(f"{flag} {path} would overwrite the input")


def emit(text: str, path: str | None) -> None:
    if path is None:
        sys.stdout.write(text)
    else:
        write_whole(path, text)


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        warnings.warn(
            f"{cell!r} is written with a leading ' so that a spreadsheet keeps it as text", stacklevel=1
        )
        return f"'{cell}"
    return "" if cell != cell else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], *, verbatim: bool = False) -> str:
    """CSV in which, unless `verbatim`, no cell is one that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(row if verbatim else map(_as_text, row))
    return text.getvalue()


def emit_frame(frame: Any, path: str) -> None:
    """Write a DataFrame as CSV, without its index."""
    emit(csv_text(list(frame.columns), frame.itertuples(index=False)), path)


def json_data(table: Any) -> Any:
    """A DataFrame as a list of records, or a Series as one, with null for NaN."""
    return json.loads(table.to_json(orient="records" if table.ndim == 2 else "index", double_precision=15))
