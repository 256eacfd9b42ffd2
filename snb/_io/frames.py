"""Columns that come with their types, from pandas or Arrow, and whole Parquet and Feather files."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from snb._data.dates import ISO
from snb._data.levels import level_text, plain
from snb._data.libraries import STORED_INDEX
from snb._io.request import Request, possible_names
from snb._io.sheet import Cells, Column, Sheet, tidy
from snb._io.source import head_of
from snb._runtime.optional import require

_PARQUET, _FEATHER, _ARROW_STREAM = b"PAR1\x15", (b"ARROW1\0", b"FEA1\0"), b"\xff\xff\xff\xff"
_BYTES = re.compile(r"\w*binary.*|string_view")  # Arrow's other types that are read as text
_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
LEAST_INEXACT = 2**53  # from here on floats skip whole numbers, so an identifier needs its own digits


def _text(value: Any) -> str:
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else level_text(plain(value))


def _cells(codes: Any, values: Iterable[Any]) -> Cells:
    """Distinct values as text, where values with the same text become one."""
    distinct = Cells.of([*map(_text, values), None])
    return Cells(distinct.codes[codes], distinct.texts)


def _distinct_cells(values: pd.Series) -> Cells:
    return _cells(*pd.factorize(values))


def typed_column(name: str, values: pd.Series) -> Column:
    """A column that a library has typed."""
    name = tidy(name)
    if isinstance(values.dtype, pd.CategoricalDtype):
        text = _cells(values.cat.codes.to_numpy(), values.cat.categories)
        return Column(name, text=text, is_factor=True, is_ordered=bool(values.cat.ordered))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if values.dtype.kind in "mM":
        return Column(name, times=pd.Index(values).as_unit("us"))
    if values.dtype == np.int64:
        return Column(name, numbers=values.to_numpy(copy=True))
    if values.dtype in (np.float32, np.float64):
        return Column(name, numbers=values.to_numpy(dtype=np.float64, copy=True))
    kind = pd.api.types.infer_dtype(values.dropna())
    if kind in _NUMBER_KINDS:
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        is_rounded = kind != "floating" and (np.abs(numbers) >= LEAST_INEXACT).any()
        return Column(name, numbers=numbers, reread=partial(_distinct_cells, values) if is_rounded else None)
    if kind in ("mixed", "mixed-integer", "unknown-array"):
        if not all(map(pd.api.types.is_scalar, values)):
            return Column(name, problem="holds lists, not a number or a level for each row")
        # As in CSV, the cells' text tells whether these are numbers with a stray word.
        return Column(name, text=Cells.of(values.fillna("").map(_text)), is_untyped=True)
    date_format = ISO if kind in ("date", "datetime") else None
    return Column(name, text=_distinct_cells(values), date_format=date_format)


def is_parquet(head: bytes) -> bool:
    return head.startswith(_PARQUET)


def is_arrow(head: bytes) -> bool:
    return head.startswith((_PARQUET, *_FEATHER, _ARROW_STREAM))


def flattened(table: Any) -> Any:
    """An Arrow table with each field of a struct as a column, such as address.town."""
    arrow = require("pyarrow", "reading Parquet and Feather")
    while any(arrow.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _arrow_table(stream: BinaryIO) -> Any:
    head, purpose = head_of(stream), "reading Parquet and Feather"
    arrow = require("pyarrow", purpose)
    content = arrow.BufferReader(stream.read())
    try:
        if head.startswith(_PARQUET):
            table = require("pyarrow.parquet", purpose).ParquetFile(content).read()
        elif head.startswith(_FEATHER):
            table = require("pyarrow.feather", purpose).read_table(content)
        else:
            table = arrow.ipc.open_stream(content).read_all()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet or Feather file is truncated or damaged ({error})") from None
    return flattened(table)


def _arrow_values(values: Any) -> pd.Series:
    arrow = require("pyarrow", "reading Parquet and Feather")
    if arrow.types.is_dictionary(values.type):  # polars writes unsigned codes, which pandas does not take
        kind = values.type
        values = values.cast(arrow.dictionary(arrow.int32(), kind.value_type, kind.ordered))
    if arrow.types.is_integer(values.type) and values.null_count:  # pandas would make floats of them
        dtype = pd.UInt64Dtype() if arrow.types.is_uint64(values.type) else pd.Int64Dtype()
        return values.to_pandas(types_mapper=lambda _: dtype)
    return values.to_pandas(date_as_object=False)


def arrow_column(name: str, values: Any) -> Column:
    types, kind = require("pyarrow", "reading Parquet and Feather").types, values.type
    is_string = types.is_string(kind) or types.is_large_string(kind)
    may_be_text = is_string or types.is_boolean(kind) or types.is_time(kind) or _BYTES.fullmatch(str(kind))
    if may_be_text and values.null_count == len(values):  # pandas cannot tell, and other pieces may have text
        return Column(tidy(name), text=Cells(np.full(len(values), -1), []))
    if is_string:  # spares making a pandas column of it
        encoded = values.cast("large_string").dictionary_encode().combine_chunks()
        codes = encoded.indices.fill_null(-1).to_numpy()
        return Column(tidy(name), text=Cells(codes, encoded.dictionary.to_pylist()))
    return typed_column(name, _arrow_values(values))


def index_names(schema: Any) -> list[Any]:
    return (schema.pandas_metadata or {}).get("index_columns", [])


def note_named_index(index: list[Any], request: Request) -> None:
    """Say so if an index with a name is read as a column, since it often only names the rows."""
    asked_for = possible_names(*request.wanted, *request.dropped)
    if request.for_model or request.features or request.row_names is not None:
        return
    for name in index:
        if isinstance(name, str) and not STORED_INDEX.fullmatch(name) and name not in asked_for:
            request.note(f"column {name!r} was the frame's index; drop it if it only names the rows")


def read_arrow(stream: BinaryIO, request: Request) -> Sheet:
    table = _arrow_table(stream)
    columns = list(map(arrow_column, table.column_names, table.columns))
    index = index_names(table.schema)
    note_named_index(index, request)
    columns.sort(key=lambda column: column.name not in index)  # pandas stores last what it shows first
    return Sheet(columns, table.num_rows)
