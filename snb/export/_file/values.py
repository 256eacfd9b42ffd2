"""Python values as JSON and back.

Text, booleans, integers, finite floats, None and lists stand for themselves. Anything else is an object
whose "type" says what it is. This serves for labels, levels, options and large arrays, in both formats.
"""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.levels import plain
from snb._decision.constraints import Constraint
from snb._runtime.limits import require_memory
from snb.export._file.packing import pack, unpack

_READABLE_SIZE = 4096  # larger arrays of numbers are packed
_FASTEST = 1  # zlib's level: a dependence matrix is large, and hardly compresses at any level
_DEEPEST = 32  # levels of nesting, far more than any label or option has
_ARRAY_KINDS = "biufmMOSU"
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
        return head | {"packed": pack(np.ascontiguousarray(array, dtype=dtype).data, _FASTEST)}
    flat = array.astype(np.int64) if dtype.kind in "mM" else array
    return head | {"values": [encode(item) for item in flat.ravel().tolist()]}


def _decode_array(data: dict[str, Any], depth: int) -> NDArray[Any]:
    dtype, shape = np.dtype(str(data["dtype"])), [operator.index(length) for length in data["shape"]]
    if dtype.kind not in _ARRAY_KINDS or min(shape, default=0) < 0:
        raise ValueError(f"an array cannot have the dtype {dtype} and the shape {shape}")
    n_bytes = math.prod(shape) * dtype.itemsize
    require_memory(n_bytes, "one of its arrays")
    if "packed" in data:
        return np.frombuffer(unpack(data["packed"], n_bytes), dtype=dtype).reshape(shape).copy()
    items = [decode(item, depth + 1) for item in data["values"]]
    array = np.fromiter(items, dtype=object) if dtype.kind == "O" else np.array(items, dtype=dtype)
    return array.reshape(shape)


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
    if isinstance(value, Constraint):
        measure, threshold, label, strict = each([value.measure, value.threshold, value.label, value.strict])
        return {
            "type": "constraint",
            "measure": measure,
            "threshold": threshold,
            "label": label,
            "strict": strict,
        }
    if isinstance(value, Unsaved):
        return {"type": "unsaved", "name": value.name}
    if lenient:
        return encode(Unsaved(getattr(value, "__name__", type(value).__name__)))
    raise ValueError(f"{value!r} cannot be saved as JSON; use text or numbers for labels and levels")


_FROM_ITEMS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "frame": pd.DataFrame,
    "interval": pd.Interval,
    "period": pd.Period,
}


def decode(data: Any, depth: int = 0) -> Any:
    """The value that `encode` wrote. Other data can raise any error: `Field.value` reports it."""
    if not isinstance(data, list | dict):
        return data
    if depth > _DEEPEST:
        raise ValueError("it is nested too deeply")
    if isinstance(data, list):
        return [decode(item, depth + 1) for item in data]

    def part(key: str) -> Any:
        return decode(data[key], depth + 1)

    tag = data["type"]
    if tag == "array":
        return _decode_array(data, depth)
    if tag == "dict":
        return dict(zip(part("keys"), part("items"), strict=True))
    if tag == "bytes":
        return bytes.fromhex(data["text"])
    if tag == "constraint":
        return Constraint(
            part("measure"), part("threshold"), label=part("label"), strict=bool(part("strict"))
        )
    if tag == "unsaved":
        return Unsaved(str(part("name")))
    if tag in _FROM_ITEMS:
        return _FROM_ITEMS[tag](*part("items"))
    return _AS_TEXT[tag][1](data["text"])
