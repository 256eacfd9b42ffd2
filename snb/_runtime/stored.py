"""The record types that a model file may hold. Loading builds these and nothing else."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

RECORDS: dict[str, Any] = {}


def stored(tag: str) -> Callable[[T], T]:
    """Let a dataclass be saved under `tag`. The tag and the field names are part of the file format.

    A `_check` method, if the class has one, runs on loading and raises ValueError for bad content.
    """

    def register(record: T) -> T:
        RECORDS[tag] = record
        return record

    return register
