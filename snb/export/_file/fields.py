"""Reading JSON that may hold anything: each field is checked, and an error says which one is wrong."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from snb._runtime.arrays import Floats, Ints
from snb._runtime.options import listed
from snb.export._file.packing import unpack_section
from snb.export._file.values import decode

Shape = tuple[int | None, ...]  # None stands for any length

_LARGEST_COUNT = 2**53  # so that counts, and sums of a few, are exact as doubles and fit in 64 bits
_NOT_FINITE = ("inf", "-inf", "nan")


def write_numbers(array: NDArray[Any] | None) -> Any:
    """An array as nested lists, with "inf", "-inf" and "nan" for the numbers that JSON lacks."""
    if array is None:
        return None
    finite = np.isfinite(array)
    return (array if finite.all() else np.where(finite, array.astype(object), array.astype(str))).tolist()


def _has_shape(array: NDArray[Any], shape: Shape) -> bool:
    return array.ndim == len(shape) and all(
        n in (None, own) for n, own in zip(shape, array.shape, strict=True)
    )


def _shape_text(shape: Shape) -> str:
    return " by ".join("any number" if length is None else str(length) for length in shape)


@dataclass(frozen=True)
class Field:
    """Some JSON `data` and its `place` in the file, such as "model.terms[0]"."""

    data: Any
    place: str = ""

    def require(self, holds: object, what: str) -> None:
        if not holds:
            raise ValueError(f"{self.place} must be {what}")

    def __getitem__(self, key: str) -> Field:
        self.require(isinstance(self.data, dict), "an object")
        place = f"{self.place}.{key}" if self.place else key
        if key not in self.data:
            raise ValueError(f"{place} is missing")
        return Field(self.data[key], place)

    def members(self) -> dict[str, Field]:
        self.require(isinstance(self.data, dict), "an object")
        return {key: self[key] for key in self.data}

    def items(self, *lengths: int) -> list[Field]:
        """The elements of a list, which must have one of `lengths` if any are given."""
        self.require(isinstance(self.data, list), "a list")
        if lengths:
            self.require(len(self.data) in lengths, f"a list of length {' or '.join(map(str, lengths))}")
        return [Field(item, f"{self.place}[{i}]") for i, item in enumerate(self.data)]

    def unpacked(self) -> Field:
        """A section that may have been packed."""
        if "packed" not in self.members():
            return self
        return Field(unpack_section(self["packed"].text(), self["size"].integer()), self.place)

    @property
    def is_null(self) -> bool:
        return self.data is None

    def text(self) -> str:
        self.require(isinstance(self.data, str), "text")
        return self.data

    def one_of(self, choices: Collection[str]) -> str:
        self.require(self.text() in choices, f"one of {listed(choices)}, not {self.data[:40]!r}")
        return self.data

    def flag(self) -> bool:
        self.require(isinstance(self.data, bool), "true or false")
        return self.data

    def integer(self, below: int = _LARGEST_COUNT) -> int:
        self.require(
            type(self.data) is int and 0 <= self.data < below, f"a whole number from 0 to {below - 1}"
        )
        return self.data

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        value = float(self.numbers(()))
        self.require(least <= value <= most, f"a number from {least:g} to {most:g}")
        return value

    def numbers(self, shape: Shape, *, finite: bool = True) -> Floats:
        """What `write_numbers` wrote."""
        what = f"{_shape_text(shape)} {'finite ' if finite else ''}numbers" if shape else "a finite number"
        try:
            cells = np.array(self.data, dtype=object)
            spelled = all(type(cell) in (int, float) or cell in _NOT_FINITE for cell in cells.ravel())
            array = cells.astype(np.float64)
        except (ValueError, TypeError, OverflowError):
            raise ValueError(f"{self.place} must be {what}") from None
        self.require(spelled and _has_shape(array, shape), what)
        self.require(not finite or np.isfinite(array).all(), what)
        return array

    def counts(self, shape: Shape, least: int = 0, below: int = _LARGEST_COUNT) -> Ints:
        array = self.numbers(shape)
        is_count = (array >= least) & (array < below) & (array == np.floor(array))
        self.require(is_count.all(), f"whole numbers from {least} to {below - 1}")
        return array.astype(np.int64)

    def value(self) -> Any:
        """What `values.encode` wrote."""
        try:
            return decode(self.data)
        except Exception as error:  # NumPy, pandas, decimal and datetime each refuse in their own way
            reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise ValueError(f"{self.place} is not a valid value: {reason}") from None

    def array(self, dtype: DTypeLike | None, shape: Shape) -> NDArray[Any]:
        """An array that `values.encode` wrote, of any dtype if that is None."""
        array = self.value()
        self.require(
            isinstance(array, np.ndarray) and _has_shape(array, shape), f"an array of {_shape_text(shape)}"
        )
        if dtype is not None:
            self.require(array.dtype == dtype, f"an array of {np.dtype(dtype)}")
        return array

    def require_distinct(self, values: Collection[Any]) -> None:
        """Check that `values`, read from this field, can serve as names, labels or levels."""
        try:
            usable = len(set(values)) == len(values) and not any(pd.isna(each) is True for each in values)
        except TypeError:
            usable = False
        self.require(usable, "single values that differ from each other, none of them missing")
