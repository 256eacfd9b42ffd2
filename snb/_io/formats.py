"""Opening a file of any format as a sheet, and telling what was read."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np
import pandas as pd

from snb._io.arff import is_arff, read_arff
from snb._io.decoding import decode
from snb._io.delimited import read_delimited
from snb._io.folders import Member, members_of
from snb._io.frames import is_arrow, is_parquet, read_arrow
from snb._io.inference import Typed
from snb._io.json_lines import is_json, read_json
from snb._io.labelled import read_statistical, statistical_format
from snb._io.large_text import large_text
from snb._io.names import name_columns
from snb._io.parquet import read_parquet
from snb._io.r_objects import is_r_file
from snb._io.r_tables import read_r_table
from snb._io.request import Request
from snb._io.sheet import Sheet, plural
from snb._io.source import ZIP, Source, folder_of, head_of, name_of, naming, open_source
from snb._io.streaming import stamp_of
from snb._io.workbook import read_workbook
from snb._runtime.options import listed

_MOST_NOTES = 8


def _read_text(text: TextIO, request: Request) -> Sheet:
    for is_format, read in ((is_arff, read_arff), (is_json, partial(read_json, request=request))):
        is_found = is_format(text)
        text.seek(0)
        if is_found:
            return read(text)
    streaming = request.streaming
    if streaming is not None and (file := stamp_of(text.buffer)) and streaming.is_large(file.size):
        return read_delimited(text, request, partial(large_text, file, streaming))
    return read_delimited(text, request)


def _read_format(stream: BinaryIO, suffix: str, request: Request, stack: ExitStack) -> Sheet:
    head = head_of(stream)
    if is_r_file(head) or suffix in (".rds", ".rdata", ".rda"):
        return read_r_table(stream.read(), request)
    if head.startswith(ZIP):
        return read_workbook(stream.read(), request)
    if is_parquet(head) and request.streaming is not None and (file := stamp_of(stream)):
        return read_parquet([Member(Path(file.path), "", {})], request)
    if is_arrow(head):
        return read_arrow(stream, request)
    if statistical_format(head):
        return read_statistical(stream, request)
    return _read_text(stack.enter_context(decode(stream, request)), request)


@contextmanager
def open_sheet(path: Source, request: Request) -> Iterator[Sheet]:
    """The file's table. The file stays open, as a column's text may have to be read again."""
    with naming(path), ExitStack() as stack:
        if folder := folder_of(path):
            sheet = read_parquet(members_of(folder, request), request)
        else:
            stream = stack.enter_context(open_source(path, request.streaming))
            sheet = _read_format(stream, Path(name_of(path)).suffix.lower(), request, stack)
        name_columns(sheet, request)
        if not sheet.columns:
            raise ValueError("the table has no columns")
        if not sheet.n_rows:
            raise ValueError("the table has no data rows")
        yield sheet


def _counted(count: int, noun: str) -> str:
    return f"{count} {plural(noun, count)}"


def summary(sheet: Sheet, typed: Mapping[str, Typed], target: str | None) -> str:
    kinds = {name: column.values.dtype.kind for name, column in typed.items() if name != target}
    times = [name for name, kind in kinds.items() if kind in "mM"]
    categorical = [name for name, kind in kinds.items() if kind not in "ifmM"]
    n_numeric = len(kinds) - len(categorical) - len(times)
    parts = [_counted(sheet.n_rows, "row"), _counted(n_numeric, "numeric column")]
    if times:
        parts.append(f"{len(times)} of dates or durations ({listed(times)})")
    parts.append(f"{len(categorical)} categorical" + (f" ({listed(categorical)})" if categorical else ""))
    read = (column for column in sheet.columns if column.name in typed)
    if missing := sum(column.count(np.asarray(pd.isna(typed[column.name].values))) for column in read):
        parts.append(_counted(missing, "missing cell"))
    return ", ".join(parts + ([] if target is None else [f"target {target!r}"]))


def tell(path: Source, request: Request, *last: str) -> None:
    notes = request.notes[:_MOST_NOTES]
    if len(request.notes) > _MOST_NOTES:
        notes.append(f"and {len(request.notes) - _MOST_NOTES} more notes")
    if request.verbose:
        for note in (*notes, *last):
            print(f"{Path(name_of(path)).name or path}: {note}", file=sys.stderr)
