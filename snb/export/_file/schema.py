"""The `schema` section: the training columns."""

from __future__ import annotations

from typing import Any

from snb._data.schema import Schema
from snb.export._file.fields import Field
from snb.export._file.values import encode


def _write_column(name: str, levels: tuple[Any, ...] | None) -> dict[str, Any]:
    if levels is None:
        return {"name": name, "kind": "number"}
    return {"name": name, "kind": "category", "levels": encode(list(levels))}


def write_schema(schema: Schema) -> dict[str, Any]:
    return {"named": schema.named, "columns": list(map(_write_column, schema.names, schema.levels))}


def _read_levels(column: Field) -> tuple[Any, ...] | None:
    if column["kind"].one_of(("number", "category")) == "number":
        return None
    levels = tuple(level.value() for level in column["levels"].items())
    column["levels"].require_distinct(levels)
    return levels


def read_schema(section: Field) -> Schema:
    columns = section["columns"].items()
    names = [column["name"].text() for column in columns]
    section["columns"].require(0 < len(names) == len(set(names)), "one or more columns of different names")
    return Schema(names, [_read_levels(column) for column in columns], section["named"].flag())
