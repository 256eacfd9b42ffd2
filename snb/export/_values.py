"""Python values as JSON and back.

Text, booleans, integers, finite floats, None and lists stand for themselves. Anything else is an object
whose "type" says what it is.
"""

from __future__ import annotations

import base64
import dataclasses
import datetime
import decimal
import math
import zlib
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.levels import plain
from snb._runtime.stored import RECORDS, stored

_READABLE_SIZE = 4096  # larger arrays of numbers are packed
# Types that their text describes in full; a subclass comes before its base.
_AS_TEXT: dict[str, tuple[type, Callable[[str], Any]]] = {
    "float": (float, float),
    "timestamp": (pd.Timestamp, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "timedelta": (pd.Timedelta, pd.Timedelta),
    "decimal": (decimal.Decimal, decimal.Decimal),
}


@stored("unsaved")
@dataclasses.dataclass(frozen=True)
class Unsaved:
    """Stands for an option that JSON cannot hold, such as a function. Only a new fit needs it."""

    name: str

    def __call__(self, *args: Any) -> NoReturn:
        raise ValueError(f"{self.name} was not saved with the model; set that option again before fitting")


def _encode_array(array: NDArray[Any]) -> dict[str, Any]:
    dtype = array.dtype.newbyteorder("<")
    head = {"type": "array", "dtype": dtype.str, "shape": list(array.shape)}
    if array.size > _READABLE_SIZE and dtype.kind in "biuf":
        packed = zlib.compress(np.ascontiguousarray(array, dtype=dtype).data, 1)
        return head | {"packed": base64.b64encode(packed).decode()}
    flat = array.astype(np.int64) if dtype.kind in "mM" else array
    return head | {"values": [encode(item) for item in flat.ravel().tolist()]}


def _decode_array(data: dict[str, Any]) -> NDArray[Any]:
    dtype, size = np.dtype(data["dtype"]), math.prod(data["shape"])
    if "packed" in data:
        raw = zlib.decompressobj().decompress(base64.b64decode(data["packed"]), size * dtype.itemsize + 1)
        return np.frombuffer(raw, dtype=dtype).reshape(data["shape"]).copy()
    items = [decode(item) for item in data["values"]]
    array = np.fromiter(items, dtype=object) if dtype.kind == "O" else np.array(items, dtype=dtype)
    return array.reshape(data["shape"])


def encode(value: Any, *, lenient: bool = False) -> Any:
    """`value` as JSON data. What JSON cannot hold is an error, or if `lenient` a stand-in."""

    def each(items: Any) -> list[Any]:
        return [encode(item, lenient=lenient) for item in items]

    value = plain(value)
    if isinstance(value, datetime.timedelta):
        value = pd.Timedelta(value)
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, list | range | set):
        return each(value)
    if isinstance(value, tuple):
        return {"type": "tuple", "items": each(value)}
    if isinstance(value, dict):
        return {"type": "dict", "keys": each(value), "items": each(value.values())}
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return _encode_array(np.asarray(value))
    if isinstance(value, pd.DataFrame):
        return {"type": "frame", "items": each([value.to_numpy(), list(value.index), list(value.columns)])}
    if isinstance(value, pd.Interval):
        return {"type": "interval", "items": each([value.left, value.right, value.closed])}
    if isinstance(value, pd.Period):
        return {"type": "period", "items": [str(value.start_time), value.freqstr]}
    if isinstance(value, bytes):
        return {"type": "bytes", "text": value.hex()}
    for tag, (kind, _) in _AS_TEXT.items():
        if isinstance(value, kind):
            return {"type": tag, "text": str(value)}
    for tag, record in RECORDS.items():
        if type(value) is record:
            names = [field.name for field in dataclasses.fields(record)]
            return {"type": tag, **dict(zip(names, each(getattr(value, n) for n in names), strict=True))}
    if lenient:
        return encode(Unsaved(getattr(value, "__name__", type(value).__name__)))
    raise ValueError(f"{value!r} cannot be saved as JSON; use text or numbers for labels and levels")


_FROM_ITEMS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "frame": pd.DataFrame,
    "interval": pd.Interval,
    "period": pd.Period,
}


def decode(data: Any) -> Any:
    """The value that `encode` wrote."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    tag = data["type"]
    if tag == "array":
        return _decode_array(data)
    if tag == "dict":
        return dict(zip(decode(data["keys"]), decode(data["items"]), strict=True))
    if tag == "bytes":
        return bytes.fromhex(data["text"])
    if tag in _FROM_ITEMS:
        return _FROM_ITEMS[tag](*decode(data["items"]))
    if tag in _AS_TEXT:
        return _AS_TEXT[tag][1](data["text"])
    record = RECORDS[tag](**{name: decode(item) for name, item in data.items() if name != "type"})
    if hasattr(record, "_check"):
        record._check()
    return record
