"""Results, to stdout or to a file."""

from __future__ import annotations

import contextlib
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snb._cli.csv_text import csv_text
from snb._runtime.files import check_writable, local_path, same_file, writing

STDOUT = "-"
_OTHER_FORMAT = re.compile(
    r"\.(parquet|pq|feather|arrow|xlsx?|ods|jsonl?|tsv|arff|html|rds|rda(ta)?|sav|dta|gz|bz2|xz|zst|zip)",
    re.IGNORECASE,
)


def _is_input(target: Path, source: str) -> bool:
    """Whether a file is the source, or one of the Parquet files in it."""
    if (folder := local_path(source)).is_dir() and target.resolve().is_relative_to(folder.resolve()):
        with contextlib.suppress(OSError), target.open("rb") as stream:
            return stream.read(4) == b"PAR1"
    return same_file(target, source)


def check_output(path: str | None, *inputs: str | None, flag: str = "-o", may_print: bool = False) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input.

    With `may_print`, "-" is standard output.
    """
    if path is None or (path == STDOUT and may_print):
        return
    if path == STDOUT:
        raise ValueError(f"{flag} - would be standard output, which is not for this result; give a file name")
    target = local_path(path)
    if target.is_file() and any(source and _is_input(target, source) for source in inputs):
        raise ValueError(f"{flag} {path} would overwrite the input")
    try:
        check_writable(path)
    except IsADirectoryError:
        raise ValueError(f"{flag} {path} is a folder; give a file name") from None
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not target.parent.is_dir():
            raise ValueError(f"{flag} {path}: the folder {target.parent} does not exist") from None
        raise ValueError(f"{flag} {path} cannot be written: {error.strerror}") from None


def check_csv_output(
    path: str | None, *inputs: str | None, flag: str = "-o", may_print: bool = False
) -> None:
    """As `check_output`, with a warning if the file's name promises another format."""
    check_output(path, *inputs, flag=flag, may_print=may_print)
    if path is not None and _OTHER_FORMAT.fullmatch(suffix := Path(path).suffix):
        warnings.warn(f"{flag} {path} is written as plain CSV, although it ends in {suffix}", stacklevel=2)


@contextlib.contextmanager
def emitting(path: str | None) -> Iterator[Callable[[str], object]]:
    """Yield a function that writes data as UTF-8, whatever the console's code page.

    stdout gets the same bytes as a file, which is written whole or not at all.
    """
    if path is not None and path != STDOUT:
        with writing(path) as write:
            yield lambda text: write(text.encode())
    elif hasattr(sys.stdout, "buffer"):
        yield lambda text: sys.stdout.buffer.write(text.encode())
    else:
        yield sys.stdout.write


def emit(text: str, path: str | None) -> None:
    with emitting(path) as write:
        write(text)


def emit_frame(frame: Any, path: str) -> None:
    """Write a DataFrame as CSV, without its index."""
    emit(csv_text(list(frame.columns), frame.itertuples(index=False)), path)


def json_data(table: Any) -> Any:
    """A DataFrame as a list of records, or a Series as one, with null for NaN."""
    return json.loads(table.to_json(orient="records" if table.ndim == 2 else "index", double_precision=15))
