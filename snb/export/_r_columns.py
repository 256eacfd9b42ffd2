"""What the schema knows of a column, as the fields of an R list that columns.R reads."""

from __future__ import annotations

import math
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from snb._data.levels import MISSING, distinct_texts, is_logical, meanings_of, positions_in
from snb._data.numbers import ORDERED, TIMES, ColumnType
from snb._data.ordered import missing_values
from snb._data.schema import Schema
from snb._data.unseen import usual_rate
from snb._model.special import special_bins
from snb._model.terms import Bins, cut_text
from snb._runtime.arrays import Floats
from snb.export import _r_literals as code


def _number(meaning: Any) -> float:
    try:
        return float(meaning) if isinstance(meaning, Real) else math.nan
    except OverflowError:
        return math.nan


def _if_any(name: str, numbers: list[float]) -> list[str]:
    return [] if np.isnan(numbers).all() else [f"{name} = {code.numbers(numbers)}"]


def _level_fields(levels: tuple[Any, ...]) -> list[str]:
    """The levels, and the number, spelled number, logical and time that Python matches to each."""
    fields = [f"levels = {code.strings(distinct_texts(levels))}"]
    meanings = meanings_of(levels, set(TIMES), is_logical(levels))
    numbers = list(map(_number, meanings))
    for name, probes in (("numbers", numbers), ("spelled", [f"{number!r} " for number in numbers])):
        found = positions_in(levels, probes)
        fields += _if_any(name, [value if found[i] == i else math.nan for i, value in enumerate(numbers)])
    if any(coded := [not isinstance(level, str) for level in levels]):
        fields.append(f"coded = {'TRUE' if all(coded) else code.call('c', map(code.logical, coded))}")
    fields += _if_any(
        "logicals", [math.nan if i == MISSING else i + 1 for i in positions_in(levels, [False, True])]
    )
    if is_logical(levels):
        fields.append("initials = TRUE")
    for kind in TIMES:
        fields += _if_any(
            kind, [each[1] if type(each) is tuple and each[0] == kind else math.nan for each in meanings]
        )
    return fields


def _type_fields(column: ColumnType) -> list[str]:
    spelling = column.spelling
    texts = {
        "kind": None if column.kind == ORDERED else column.kind,
        "zone": column.zone,
        "decimal": None if spelling.decimal == "." else spelling.decimal,
        "unit": spelling.unit,
        "date_format": spelling.date_format,
    }
    fields = [f"{name} = {code.string(text)}" for name, text in texts.items() if text is not None]
    if spelling.has_thousands:
        fields.append("has_thousands = TRUE")
    if spelling.missing:
        fields.append(f"missing_texts = {code.strings(spelling.missing)}")
        fields.append(f"missing_numbers = {code.numbers(spelling.missing_numbers)}")
        if column.kind in TIMES:
            fields.append(f"missing_times = {code.numbers(missing_values(column))}")
    return fields


def column_fields(schema: Schema, name: str, cuts: Floats | None, bins: Bins | None = None) -> list[str]:
    """A column's name, type and bins. A Gaussian one has neither `cuts` nor levels."""
    j = schema.positions[name]
    column, levels = schema.type_of(j), schema.levels[j]
    fields = [f"name = {code.string(name)}", *_type_fields(column)]
    if levels is not None:
        return [
            *fields,
            *_level_fields(levels),
            f"unseen_rate = {code.number(usual_rate(len(levels), schema.n_rows))}",
        ]
    if cuts is None:
        return fields
    edges = [
        cut_text(edge, column.kind).replace("inf", "Inf") for edge in [-math.inf, *cuts.tolist(), math.inf]
    ]
    intervals = [f"({low},{high}]" for low, high in pairwise(edges)]
    if bins is not None and (special := special_bins(bins)):
        places = [b + 1 if b < len(bins) - 1 else math.nan for b in special.values()]
        fields += [f"special = {code.numbers(list(special))}", f"special_bins = {code.numbers(places)}"]
        intervals += [f"={cut_text(float(value), column.kind)}" for value in bins.special]
    return [*fields, f"cuts = {code.numbers(cuts)}", f"levels = {code.strings(intervals)}"]
