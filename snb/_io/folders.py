"""The Parquet files of a folder, and the columns that the names of its key=value folders give."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from snb._io.frames import is_parquet
from snb._io.request import Request
from snb._io.source import head_of
from snb._runtime.options import listed

_SUFFIXES = (".parquet", ".parq", ".pq")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_TABLE_LOGS = ("_delta_log", ".hoodie")


class Member(NamedTuple):
    path: Path
    name: str  # within the folder; empty for a file that is read by itself
    keys: dict[str, str | None]


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    """part-2 comes before part-10."""
    words = re.split(r"([0-9]+)", path.name)
    return [int(word) if i % 2 else word for i, word in enumerate(words)], path.name


def _files(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back up
        return
    for path in sorted(folder.iterdir(), key=_natural_order):
        is_partition = path.is_dir() and "=" in path.name
        if path.name.startswith(".") or (path.name.startswith("_") and not is_partition):
            continue
        if path.is_dir():
            yield from _files(path, (*above, folder.resolve()))
        else:
            yield path


def _is_member(path: Path) -> bool:
    """A file that is named as Parquet counts whatever it holds, so that a damaged one is an error."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return is_parquet(head_of(stream))


def _keys(within: Path) -> dict[str, str | None]:
    pairs = (name.split("=", 1) for name in within.parent.parts if "=" in name)
    return {unquote(key): None if value == _NO_VALUE else unquote(value) for key, value in pairs}


def members_of(folder: Path, request: Request) -> list[Member]:
    members, others = [], []
    for path in _files(folder):
        within = path.relative_to(folder)
        if _is_member(path):
            members.append(Member(path, within.as_posix(), _keys(within)))
        else:
            others.append(within.as_posix())
    if not members:
        raise ValueError("this is a directory without Parquet files; for any other format, name one file")
    if others:
        request.note(f"skipped what is not Parquet: {listed(others, 3)}")
    if log := next((name for name in _TABLE_LOGS if (folder / name).is_dir()), None):
        request.note(f"{log} is not read, so rows that it marks as deleted or replaced are included")
    return members
