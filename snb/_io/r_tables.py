"""The data frame or matrix in an R file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from snb._data.dates import dates_from_seconds, durations_from_seconds
from snb._io.labelled import labelled_column
from snb._io.r_objects import RValue, is_workspace, parse_r
from snb._io.request import Request, option
from snb._io.sheet import Cells, Column, Sheet, tidy
from snb._runtime.options import listed

_ATOMIC = ("logical", "integer", "double", "character")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}  # in a difftime's units
_CLOCK_FIELDS = ("year", "mon", "mday", "hour", "min", "sec")


def _is_frame(value: RValue) -> bool:
    return value.kind == "list" and "data.frame" in value.classes


def _is_matrix(value: RValue) -> bool:
    return value.kind in _ATOMIC and len(value.shape) == 2 and "table" not in value.classes


def _zone(value: RValue) -> str | None:
    """The time zone that a time names, if it is a known one."""
    zone = next(iter(value.attribute("tzone")), None)
    with suppress(KeyError, ValueError, OSError):
        if zone and ZoneInfo(zone):
            return str(zone)
    return None


def _clock_times(value: RValue) -> pd.DatetimeIndex:
    """A POSIXlt, which is a list of the fields of the clock. It has no zone unless it names one."""
    fields = dict(zip(value.names, (field.data for field in value.data), strict=True))
    year, month, day, hour, minute, second = np.broadcast_arrays(*(fields[name] for name in _CLOCK_FIELDS))
    months = 12 * (year + 1900 - 1970) + month
    first_days = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = np.where(np.isnan(months), np.nan, first_days + day - 1)
    times = dates_from_seconds(_SECONDS["days"] * days + 3600 * hour + 60 * minute + second)
    is_summer = np.broadcast_to(fields["isdst"] > 0, len(times))
    return times.tz_localize(_zone(value), ambiguous=is_summer, nonexistent="shift_forward")


def _labelled(name: str, value: RValue, request: Request) -> Column:
    """A vector of the package haven, with the value labels and missing codes of SPSS, Stata or SAS."""
    labels = value.attributes.get("labels", RValue("NULL"))
    ranges = [(code, code) for code in value.attribute("na_values")]
    if bounds := value.attribute("na_range"):
        ranges.append((bounds[0], bounds[1]))
    values = pd.Series(value.data, dtype=object if value.kind == "character" else np.float64)
    return labelled_column(name, values, dict(zip(labels.data, labels.names, strict=False)), ranges, request)


def _vector(name: str, value: RValue, request: Request) -> Column:
    classes = value.classes
    is_labelled = any("labelled" in kind for kind in classes) and "factor" not in classes
    if is_labelled and {"labels", "na_values", "na_range"} & set(value.attributes):
        return _labelled(name, value, request)
    if value.kind == "character":
        return Column(name, text=Cells.of(value.data))
    if "factor" in classes:
        levels = Cells.of([None, *value.attribute("levels")])  # R counts from 1; addNA() makes NA a level
        text = Cells(levels.codes[np.nan_to_num(value.data).astype(np.intp)], levels.texts)
        return Column(name, text=text, is_factor=True, is_ordered="ordered" in classes)
    if value.kind == "logical" and not np.isnan(value.data).all():
        return Column(name, text=Cells.of([{0: "FALSE", 1: "TRUE"}.get(x) for x in value.data.tolist()]))
    if "Date" in classes:
        return Column(name, times=dates_from_seconds(np.floor(value.data) * _SECONDS["days"]))
    if "POSIXct" in classes:
        times = dates_from_seconds(value.data).tz_localize("UTC")
        return Column(name, times=times.tz_convert(_zone(value) or "UTC"))
    if "difftime" in classes and (unit := next(iter(value.attribute("units")), None)) in _SECONDS:
        return Column(name, numbers=value.data, times=durations_from_seconds(value.data * _SECONDS[unit]))
    return Column(name, numbers=value.data)


def _matrix_columns(value: RValue, prefix: str | None, request: Request) -> Iterator[Column]:
    """A matrix's columns, named as as.data.frame() names them or, within a frame, as write.csv() does."""
    n_rows, width = value.shape
    labels = value.attribute("dimnames")
    names = list(labels[1].data) if labels else []
    for j in range(width):
        own = names[j] if names else None
        if prefix is None:
            name = own or f"V{j + 1}"
        elif width == 1:
            name = prefix
        else:
            name = f"{prefix}.{own or j + 1}"
        yield _vector(tidy(name), replace(value, data=value.data[j * n_rows : (j + 1) * n_rows]), request)


def _frame_columns(frame: RValue, n_rows: int, request: Request, prefix: str = "") -> Iterator[Column]:
    for own, value in zip(frame.names or [""] * len(frame.data), frame.data, strict=True):
        name = prefix + tidy(own)
        if _is_frame(value):
            yield from _frame_columns(value, n_rows, request, f"{name}.")
        elif "POSIXlt" in value.classes and {*_CLOCK_FIELDS, "isdst"} <= set(value.names):
            yield Column(name, times=_clock_times(value))
        elif value.kind not in _ATOMIC or len(value.shape) > 2 or value.shape[0] != n_rows:
            yield Column(name, problem=f"is {value.describe()}, not a number or a level for each row")
        elif len(value.shape) == 2:
            yield from _matrix_columns(value, name, request)
        else:
            yield _vector(name, value, request)


def _count_rows(frame: RValue) -> int:
    names = frame.attributes.get("row.names", RValue("NULL"))
    is_compact = names.kind != "character" and len(names.data) == 2 and np.isnan(names.data[0])  # c(NA, -n)
    return int(abs(names.data[1])) if is_compact else len(names.data)


def _row_names(table: RValue, n_rows: int) -> Column:
    """The names of the rows, which R counts from 1 where there are none."""
    names = table.attributes.get("row.names") or next(iter(table.attribute("dimnames")), RValue("NULL"))
    if names.kind == "character":
        return Column("", text=Cells.of(names.data))
    is_given = len(names.data) == n_rows and not np.isnan(names.data).any()
    return Column("", numbers=names.data if is_given else np.arange(1, n_rows + 1))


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
    columns = (
        _frame_columns(table, n_rows, request) if _is_frame(table) else _matrix_columns(table, None, request)
    )
    return Sheet(list(columns), n_rows, row_names=_row_names(table, n_rows))
