"""The `schema` section: the training columns."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from snb._data import dates
from snb._data.headerless import Headerless, column_numbers
from snb._data.numbers import CATEGORY, DATE, DURATION, NUMBER, ORDERED, TIMES, ColumnType
from snb._data.schema import Schema
from snb._data.spelling import Spelling, split_amount
from snb.export._file.fields import Field
from snb.export._file.values import encode


def _write_column(schema: Schema, j: int) -> dict[str, Any]:
    column, levels = schema.type_of(j), schema.levels[j]
    written: dict[str, Any] = {"name": schema.names[j], "kind": column.kind}
    if levels is not None:
        written["levels"] = encode(list(levels))
    if column.kind == DATE:
        written["zone"] = column.zone
    written["spelling"] = None if column.spelling == Spelling() else asdict(column.spelling)
    return written


def _write_labels(labels: list[Any] | None) -> Any:
    with suppress(ValueError):  # of a type that JSON cannot hold; they are matched by their text anyway
        return encode(labels)
    return None


def write_schema(schema: Schema) -> dict[str, Any]:
    return {
        "named": schema.named,
        "columns": [_write_column(schema, j) for j in range(len(schema.names))],
        "labels": _write_labels(schema.labels),
        "n_rows": schema.n_rows,
        "layout": None if schema.layout is None else schema.layout._asdict(),
    }


def _optional_text(field: Field) -> str | None:
    return None if field.is_null else field.text()


def _read_date_format(field: Field, kind: str) -> str | None:
    if field.is_null:
        return None
    is_for_kind = kind in TIMES and (field.text() == dates.DURATION) == (kind == DURATION)
    with suppress(ValueError):
        if is_for_kind:
            return dates.check_date_format(field.text())
    raise ValueError(f"{field.place} must be null or a format for the kind {kind!r}")


def _read_spelling(field: Field, kind: str) -> Spelling:
    if field.is_null:
        return Spelling()
    unit = _optional_text(field["unit"])
    field["unit"].require(
        unit is None or "" != unit == split_amount(f"1{unit}").unit, "a currency or percent sign"
    )
    return Spelling(
        missing=tuple(code.text() for code in field["missing"].items()),
        default_missing=field["default_missing"].flag(),
        decimal=field["decimal"].one_of((".", ",")),
        has_thousands=field["has_thousands"].flag(),
        unit=unit,
        date_format=_read_date_format(field["date_format"], kind),
    )


def _read_type(column: Field) -> ColumnType:
    kind = column["kind"].one_of((NUMBER, DATE, DURATION, ORDERED, CATEGORY))
    zone = _optional_text(column["zone"]) if kind == DATE else None
    return ColumnType(kind, _read_spelling(column["spelling"], kind), zone)


def _read_levels(column: Field) -> tuple[Any, ...] | None:
    if column["kind"].text() != CATEGORY:
        return None
    levels = tuple(level.value() for level in column["levels"].items())
    column["levels"].require_distinct(levels)
    return levels


def _read_labels(field: Field, names: list[str], named: bool) -> list[Any] | None:
    if field.is_null:
        return None
    labels = [label.value() for label in field.items(len(names))]
    is_usable = all(isinstance(label, Hashable) for label in labels)
    field.require(is_usable and (named or labels == list(range(len(names)))), "the labels of the columns")
    return labels


def _read_layout(field: Field, names: list[str]) -> Headerless | None:
    if field.is_null:
        return None
    width, numbers = field["width"].integer(below=10**9), column_numbers(names)
    n_blank = field["n_blank"].integer()
    field.require(
        numbers and max(numbers) <= width + n_blank, "null, unless the columns are among V1 to V<width>"
    )
    if field["target"].is_null:
        return Headerless(width, None, n_blank)
    target = field["target"].integer(below=width + 1)
    field["target"].require(target, "a column's number, from 1")
    return Headerless(width, target, n_blank)


def read_schema(section: Field) -> Schema:
    columns, named = section["columns"].items(), section["named"].flag()
    names = [column["name"].text() for column in columns]
    section["columns"].require(0 < len(names) == len(set(names)), "one or more columns of different names")
    types = {name: _read_type(column) for name, column in zip(names, columns, strict=True)}
    n_rows = None if section["n_rows"].is_null else int(section["n_rows"].counts((), least=1))
    return Schema(
        names,
        [_read_levels(column) for column in columns],
        named,
        types,
        _read_labels(section["labels"], names, named),
        n_rows,
        _read_layout(section["layout"], names),
    )
