"""The options `max_bins`, `monotone` and `special_values`, checked against the training table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from snb._data.doubts import warn
from snb._data.labels import Classes
from snb._data.levels import MISSING, is_logical, positions_in
from snb._data.numbers import TIMES
from snb._data.schema import listed_position
from snb._data.sparse import SparseTable
from snb._data.table import Table
from snb._model.special import readings, warn_of_roundings
from snb._runtime.options import listed, one_of, whole_number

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
        self.whole, self._special = table, special

    def column(self, j: int) -> NDArray[Any]:
        return self.blanked(j, self.whole.column(j))

    def blanked(self, j: int, values: NDArray[Any]) -> NDArray[Any]:
        """Any `values` of feature `j`, with NaN for the special ones."""
        if j not in self._special:
            return values
        return np.where(np.isin(values, list(readings(self._special[j]))), np.nan, values)


def _values_in(table: Table, j: int) -> NDArray[Any]:
    """The values of the numeric feature `j`, without the zeros that a sparse table leaves out."""
    if isinstance(table, SparseTable):
        return table.matrix.data[table.matrix.indptr[j] : table.matrix.indptr[j + 1]]
    return table.column(j)


def _by_column(option: str, given: Mapping[Any, Any], table: Table) -> Iterator[tuple[int, str, Any]]:
    """The position, name and value of each entry."""
    seen = set()
    for column, value in given.items():
        j = listed_position(option, column, table.schema.positions)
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
        if isinstance(code, bool) or not isinstance(code, Real) or not math.isfinite(code):
            raise ValueError(f"{what} must be finite numbers, but has {code!r}")
    # A fraction in single precision stands for the decimal that it prints as.
    codes = [str(code) if isinstance(code, np.float32) and code % 1 else code for code in codes]
    return [float(code) + 0.0 for code in codes]  # adding 0 turns -0 into 0


def _warn_of_levels(codes: list[float], table: Table) -> None:
    for name, levels in zip(table.schema.names, table.schema.levels, strict=True):
        if not levels or is_logical(levels):
            continue
        if found := [levels[i] for i in positions_in(levels, codes) if i != MISSING]:
            warn(
                f"special_values is only for columns of numbers, so {listed(found)} stays an ordinary level "
                f"of the categorical column {name!r}; make it numeric, or give special_values by column"
            )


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
        _warn_of_levels(codes, table)
    special = {j: tuple(sorted(set(codes))) for j, codes in by_column.items() if codes}
    for j, own in special.items():
        warn_of_roundings(table.schema.names[j], own, _values_in(table, j))
    return special


def check_bin_options(
    max_bins: Any, monotone: Any, special_values: Any, table: Table, classes: Classes
) -> BinOptions:
    return BinOptions(
        None if max_bins is None else whole_number("max_bins", max_bins, least=2),
        _signs(monotone, table, classes),
        _special(special_values, table),
    )
