"""A column's cells as categories."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from snb._io.request import Request
from snb._io.sheet import QUOTED_NA, Column, Sheet, tidy
from snb._io.spelling import MISSING_WORDS, is_number, parse_number
from snb._runtime.options import listed


def is_missing(column: Column, cell: str, request: Request) -> bool:
    """Whether a cell is missing; a format with its own mark for that is taken at its word."""
    text = tidy(cell)
    if text in request.na_values:
        return True
    if column.text is None or cell == QUOTED_NA:
        return False
    return not text or (request.default_na and text in MISSING_WORDS)


def _in_order(levels: set[str]) -> list[str]:
    values = {level: parse_number(level, ".") for level in levels}
    if None in values.values():
        return sorted(levels)
    return sorted(levels, key=lambda level: (values[level], level))


def as_categories(column: Column, sheet: Sheet, request: Request) -> pd.Categorical:
    codes, cells = column.distinct()
    texts = cells if column.text is None else [tidy(cell) for cell in cells]
    present = {i: text for i, text in enumerate(texts) if not is_missing(column, cells[i], request)}
    decimal = request.decimal or ("." if sheet.sep == "," else ",")
    if decimal == "," and all(is_number(text) and "." not in text for text in present.values()):
        present = {i: text.replace(",", ".") for i, text in present.items()}  # the same levels in every form
    levels = list(dict.fromkeys(present.values())) if column.is_factor else _in_order(set(present.values()))
    position = {level: i for i, level in enumerate(levels)}
    recoded = np.array([position[present[i]] if i in present else -1 for i in range(len(cells) + 1)])
    return pd.Categorical.from_codes(recoded[codes], pd.Index(levels, dtype=str), ordered=column.is_ordered)


def _essence(level: str) -> str | float:
    value = parse_number(level, ".")
    if value is not None:
        return value
    return unicodedata.normalize("NFKC", level).casefold().rstrip(".").strip()


def remarks(column: Column, values: pd.Categorical, sheet: Sheet) -> list[str]:
    """What a user would want to know of levels that the file does not declare."""
    levels, name = values.categories.tolist(), column.name
    if column.is_factor or not levels:
        return []
    if all(
        re.match(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-](\d\d){1,2}\b|\d\d?:\d\d", text) for text in levels
    ):
        return [
            f"column {name!r} holds dates or times, each read as a level; convert them to use their order"
        ]
    if len(levels) > 10 and all(
        re.fullmatch(r"-?[$€£¥] ?-?[\d.,]+|-?[\d.,]+ ?([%$€£]|[a-z]+)", text) for text in levels
    ):
        return [f"column {name!r} is categorical, as {levels[0]!r} is no plain number"]
    found = []
    if column.text is not None and "NA" in levels and QUOTED_NA in column.text:
        found.append(f'column {name!r} has "NA" in quotes, read as a level; --na NA makes it missing')
    alike = defaultdict(list)
    for i, level in enumerate(levels):
        alike[_essence(level)].append(i)
    if twins := next((group for group in alike.values() if len(group) > 1), None):
        rarest = min(twins, key=lambda i: np.count_nonzero(values.codes == i))
        found.append(
            f"column {name!r} has the separate levels {listed([levels[i] for i in twins], 4)}; "
            f"{levels[rarest]!r} is in {sheet.where(values.codes == rarest)}"
        )
    return found
