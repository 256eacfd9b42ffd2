"""JSON with an object for each row. A field of a nested object gets a name such as address.town."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TextIO

import numpy as np
import pandas as pd

from snb._io.frames import LEAST_INEXACT, typed_column
from snb._io.request import Request
from snb._io.sheet import Column, Sheet

_JSON = re.compile(r'\{\s*("([^"\\]|\\.)*"\s*:|$)|\[\s*([{\[]|$)')

Field = tuple[str, ...]
"""The keys that lead to a value."""


def is_json(lines: Iterable[str]) -> bool:
    return _JSON.match(next(filter(None, map(str.strip, lines)), "")) is not None


def _json_records(text: str) -> tuple[list[Any], list[int] | None]:
    """The values of JSON lines and their lines, or the values of one JSON array."""
    decoder, spaces = json.JSONDecoder(), re.compile(r"\s*")
    records, lines, line, start, end = [], [], 1, 0, 0
    while (following := spaces.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        line, start = line + text.count("\n", start, following), following
        try:
            record, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} is not valid JSON ({error.msg})") from None
        records.append(record)
        lines.append(line)
    if len(records) == 1 and isinstance(records[0], list):
        return records[0], None
    return records, lines


def _flattened(record: dict[str, Any], parent: Field = ()) -> Iterator[tuple[Field, Any]]:
    """An object's fields in their order, with those of any object in it."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, (*parent, key))
        else:
            yield (*parent, key), value


def _in_order(rows: list[dict[Field, Any]]) -> list[Field]:
    """All the fields. One that comes late follows the field before it in its row, so the last stays last."""
    following: dict[Field, Field] = {(): ()}  # a ring, which starts and ends at ()
    for fields in dict.fromkeys(map(tuple, rows)):
        for before, field in pairwise(((), *fields)):
            if field not in following:
                following[field], following[before] = following[before], field
    ordered = [following[()]]
    while ordered[-1]:
        ordered.append(following[ordered[-1]])
    return ordered[:-1]


def _json_values(values: pd.Series) -> pd.Series:
    """Objects in their common dtype, unless that would round whole numbers, as it does beside a gap."""
    typed = values.infer_objects()
    return values if typed.dtype.kind == "f" and (typed.abs() >= LEAST_INEXACT).any() else typed


def _columns(rows: list[dict[Field, Any]], wanted: Sequence[str]) -> Iterator[Column]:
    """A column for each field. Where an object is null, the fields that it would have are missing."""
    fields = _in_order(rows)
    names, objects = set(map(".".join, fields)), {field[:n] for field in fields for n in range(len(field))}
    for field in fields:
        name, values = ".".join(field), pd.Series([row.get(field) for row in rows], dtype=object)
        inside = []
        if values.isna().all():
            inside = [each for each in wanted if each.startswith(f"{name}.") and each not in names]
            if field in objects and name not in wanted and not inside:
                continue
        yield from (typed_column(each, _json_values(values)) for each in inside or [name])


def read_json(text: TextIO, request: Request) -> Sheet:
    records, lines = _json_records(text.read())
    sheet = Sheet([], len(records), None if lines is None else np.array(lines))
    advice = 'write one object a row, as {"age": 30, "class": "good"}'
    if (is_other := np.array([not isinstance(record, dict) for record in records])).any():
        raise ValueError(f"the JSON in {sheet.where(is_other)} is not an object; {advice}")
    sheet.columns = list(_columns([dict(_flattened(record)) for record in records], request.wanted))
    is_nested = len(records) == 1 and all(isinstance(value, list | dict) for value in records[0].values())
    if is_nested and not any("." in name and sheet.find(name) for name in request.wanted):
        raise ValueError(f"this JSON is not a table of rows; {advice}")
    return sheet
