"""The data frame or matrix in an R file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from snb._io.r_objects import RValue, is_workspace, parse_r
from snb._io.request import Request, option
from snb._io.sheet import Column, Sheet, level_column, tidy
from snb._runtime.options import listed

_ATOMIC = ("logical", "integer", "double", "character")


def _is_frame(value: RValue) -> bool:
    return value.kind == "list" and "data.frame" in value.classes


def _is_matrix(value: RValue) -> bool:
    return value.kind in _ATOMIC and len(value.shape) == 2 and "table" not in value.classes


def _times(value: RValue) -> list[str | None]:
    """Dates and times as write.csv writes them; in UTC if they name no time zone."""
    is_date = "Date" in value.classes
    seconds = np.floor(value.data) * 86400 if is_date else value.data
    times = pd.DatetimeIndex(
        np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]"), tz="UTC"
    )
    zone = next(iter(value.attribute("tzone")), None)
    if zone and not is_date:
        with suppress(KeyError, ValueError):
            times = times.tz_convert(zone)
    texts = times.strftime("%Y-%m-%d %H:%M:%S")
    return [text.removesuffix(" 00:00:00") if isinstance(text, str) else None for text in texts]


def _vector(name: str, value: RValue) -> Column:
    if value.kind == "character":
        return level_column(name, value.data)
    if "factor" in value.classes:
        levels = value.attribute("levels")
        known = [level for level in levels if level is not None]  # addNA() makes NA a level
        position = {level: i for i, level in enumerate(known)}
        recoded = np.array([position.get(level, -1) for level in [None, *levels]])
        codes = recoded[np.nan_to_num(value.data).astype(np.intp)]
        return Column(name, codes=codes, levels=known, is_factor=True, is_ordered="ordered" in value.classes)
    if value.kind == "logical" and not np.isnan(value.data).all():
        return level_column(name, [None if x != x else "TRUE" if x else "FALSE" for x in value.data.tolist()])
    if {"Date", "POSIXct"} & set(value.classes):
        return level_column(name, _times(value))
    return Column(name, numbers=value.data)


def _matrix_columns(value: RValue, prefix: str | None) -> Iterator[Column]:
    """A matrix's columns, named as as.data.frame() names them or, within a frame, as write.csv() does."""
    n_rows, width = value.shape
    labels = value.attribute("dimnames")
    names = list(labels[1].data) if labels else []
    for j in range(width):
        own = names[j] if names else None
        name = (
            (own or f"V{j + 1}") if prefix is None else prefix if width == 1 else f"{prefix}.{own or j + 1}"
        )
        yield _vector(tidy(name), replace(value, data=value.data[j * n_rows : (j + 1) * n_rows]))


def _frame_columns(frame: RValue, n_rows: int, prefix: str = "") -> Iterator[Column]:
    for own, value in zip(frame.names or [""] * len(frame.data), frame.data, strict=True):
        name = prefix + tidy(own)
        if _is_frame(value):
            yield from _frame_columns(value, n_rows, f"{name}.")
        elif value.kind not in _ATOMIC or len(value.shape) > 2 or value.shape[0] != n_rows:
            yield Column(name, problem=f"is {value.describe()}, not a number or a level for each row")
        elif len(value.shape) == 2:
            yield from _matrix_columns(value, name)
        else:
            yield _vector(name, value)


def _count_rows(frame: RValue) -> int:
    names = frame.attributes.get("row.names", RValue("NULL"))
    is_compact = names.kind != "character" and len(names.data) == 2 and np.isnan(names.data[0])  # c(NA, -n)
    return int(abs(names.data[1])) if is_compact else len(names.data)


def _chosen(content: RValue, workspace: bool, request: Request) -> RValue:
    objects = dict(zip(content.names, content.data, strict=False)) if content.kind == "list" else {}
    if _is_frame(content) or _is_matrix(content):
        return content
    tables = [name for name, value in objects.items() if _is_frame(value)]
    tables = tables or [name for name, value in objects.items() if _is_matrix(value)]
    if request.name is not None and objects:
        if request.name not in objects:
            raise ValueError(f"there is no object {request.name!r}; the file holds {listed(objects)}")
        value = objects[request.name]
        if not (_is_frame(value) or _is_matrix(value)):
            raise ValueError(f"{request.name!r} is {value.describe()}, not a data frame")
        return value
    if not workspace:
        advice = f"; choose {listed(tables)} with {option('name')}" if tables else ""
        raise ValueError(f"the file holds {content.describe()}, not a data frame{advice}")
    if len(tables) > 1:
        raise ValueError(f"the file holds the tables {listed(tables)}; choose one with {option('name')}")
    if not tables:
        held = "; ".join(f"{name!r} is {value.describe()}" for name, value in [*objects.items()][:5])
        raise ValueError(f"the file holds no data frame: {held or 'it is empty'}")
    if len(objects) > 1:
        request.note(f"read {tables[0]!r}, one of {len(objects)} objects; see {option('name')}")
    return objects[tables[0]]


def read_r_table(data: bytes, request: Request) -> Sheet:
    table = _chosen(parse_r(data, request.encoding), is_workspace(data), request)
    n_rows = _count_rows(table) if _is_frame(table) else table.shape[0]
    if not n_rows:
        raise ValueError("the table has no data rows")
    columns = _frame_columns(table, n_rows) if _is_frame(table) else _matrix_columns(table, None)
    return Sheet(list(columns), n_rows)
