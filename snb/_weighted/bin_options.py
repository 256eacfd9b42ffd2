"""The options `max_bins`, `monotone` and `special_values`, checked against the training table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from snb._data.columns import column_position
from snb._data.labels import Classes
from snb._data.numbers import TIMES
from snb._data.table import Table
from snb._runtime.options import one_of, whole_number

Monotone = Literal["auto"] | Mapping[Any, str] | None
SpecialValues = Sequence[float] | Mapping[Any, Sequence[float]] | None

AUTO = 0
_SIGNS = {"increasing": 1, "decreasing": -1, "auto": AUTO}


@dataclass(frozen=True)
class BinOptions:
    """By column, `signs` has the direction of the log odds of class 1, and `special` the ascending codes."""

    max_bins: int | None = None
    signs: Mapping[int, int] = field(default_factory=dict)
    special: Mapping[int, tuple[float, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.max_bins or self.signs or self.special)


class OrdinaryValues(Table):
    """A table in which the special values are missing, so that they reach no cut point and no smoothing."""

    def __init__(self, table: Table, special: Mapping[int, tuple[float, ...]]) -> None:
        vars(self).update(vars(table))
        self._whole, self._special = table, special

    def column(self, j: int) -> NDArray[Any]:
        values = self._whole.column(j)
        return np.where(np.isin(values, self._special[j]), np.nan, values) if j in self._special else values


def _by_column(option: str, given: Mapping[Any, Any], table: Table) -> Iterator[tuple[int, str, Any]]:
    """The position, name and value of each entry."""
    seen = set()
    for column, value in given.items():
        j = column_position(column, table.schema, option)
        if j in seen:
            raise ValueError(f"{option} lists the column {table.schema.names[j]!r} twice")
        seen.add(j)
        yield j, table.schema.names[j], value


def _signs(monotone: Any, table: Table, classes: Classes) -> dict[int, int]:
    is_auto = isinstance(monotone, str) and monotone == "auto"
    if not (is_auto or monotone is None or isinstance(monotone, Mapping)):
        raise ValueError(
            f"monotone must be 'auto' or a dict such as {{'age': 'increasing'}}, not {monotone!r}"
        )
    if not monotone:
        return {}
    if len(classes) != 2:
        raise ValueError(f"monotone needs two classes, but y has {len(classes)}")
    has_order = table.is_numeric | table.is_ordered
    if is_auto:
        return dict.fromkeys(np.flatnonzero(has_order).tolist(), AUTO)
    signs = {}
    for j, name, direction in _by_column("monotone", monotone, table):
        sign, levels = _SIGNS[one_of(f"monotone for {name!r}", direction, _SIGNS)], table.schema.levels[j]
        if not has_order[j]:
            if not levels or not all(isinstance(level, bool | np.bool_) for level in levels):
                raise ValueError(
                    f"monotone lists {name!r}, whose levels have no order; "
                    "make it a number or an ordered category"
                )
            if levels[0]:  # True stands before False
                sign = -sign
        signs[j] = sign if classes.shown[-1] == 1 else -sign
    return signs


def _codes(given: Any, what: str) -> list[float]:
    codes = list(given) if np.iterable(given) and not isinstance(given, str | bytes) else [given]
    for code in codes:
        if isinstance(code, bool) or not isinstance(code, Real) or not abs(code) <= np.finfo(float).max:
            raise ValueError(f"{what} must be finite numbers, but has {code!r}")
    return [float(code) + 0.0 for code in codes]  # adding 0 turns -0 into 0


def _as_stored(codes: list[float], values: NDArray[Any]) -> tuple[float, ...]:
    """The codes, and any that the column holds in single precision, where -99.9 is another number."""
    with np.errstate(over="ignore"):
        singles = set(np.array(codes, dtype=np.float32).tolist()) - {*codes, np.inf, -np.inf}
    return tuple(sorted({*codes, *(code for code in singles if (values == code).any())}))


def _special(special_values: Any, table: Table) -> dict[int, tuple[float, ...]]:
    def is_number(j: int) -> bool:
        return bool(table.is_numeric[j]) and table.schema.type_of(j).kind not in TIMES

    if special_values is None:
        return {}
    if isinstance(special_values, Mapping):
        by_column = {}
        for j, name, given in _by_column("special_values", special_values, table):
            if not is_number(j):
                raise ValueError(f"special_values lists {name!r}, which is not a column of numbers")
            by_column[j] = _codes(given, f"special_values for {name!r}")
    else:
        codes = _codes(special_values, "special_values")
        by_column = dict.fromkeys(filter(is_number, range(table.n_features)), codes)
    return {j: _as_stored(codes, table.column(j)) for j, codes in by_column.items() if codes}


def check_bin_options(
    max_bins: Any, monotone: Any, special_values: Any, table: Table, classes: Classes
) -> BinOptions:
    return BinOptions(
        None if max_bins is None else whole_number("max_bins", max_bins, least=2),
        _signs(monotone, table, classes),
        _special(special_values, table),
    )
