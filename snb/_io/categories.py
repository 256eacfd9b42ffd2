"""A column's cells as categories."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.spelling import is_number, mask_of, parse_number, parse_numbers
from snb._io.request import Request
from snb._io.sheet import QUOTED_NA, Column, Sheet
from snb._io.streaming import changed
from snb._runtime.arrays import Mask
from snb._runtime.options import listed

_MEASURE = re.compile(r"-?[\d.,]+ ?[a-z]+")  # such as 12 kg
_MONTH = re.compile(r"(19|20)\d\d-(0[1-9]|1[0-2])")  # or a season, as 2010-11 may be
_FEW_MEASURES = 10  # this many, such as "36 months" and "60 months", are fair levels
_MOST_LEVELS_COMPARED = 2_000  # a column with more is an identifier, where like levels are no slip


def missing_cells(column: Column, request: Request) -> Mask:
    """Which distinct cells are missing; a format with its own mark for that is taken at its word."""
    words = request.spelling.missing_levels if column.is_untyped else frozenset(request.na_values)
    missing = mask_of(words.__contains__, column.tidied)
    if "NA" not in request.na_values and QUOTED_NA in column.cells.texts:
        missing[column.cells.texts.index(QUOTED_NA)] = False
    return missing


def _in_order(levels: pd.Index) -> NDArray[np.intp]:
    """The positions of the levels by their text, or by their value if all are numbers."""
    order = np.asarray(levels.argsort())
    if all(parse_number(level, ".") is not None for level in levels):
        return order[np.argsort(parse_numbers(levels[order].tolist(), "."), kind="stable")]
    return order


def _sorted_levels(cells: pd.Index) -> tuple[NDArray[np.intp], pd.Index]:
    """Each cell's position among the levels, and those. Sorting brings like cells together."""
    order = _in_order(cells)
    cells = cells[order]
    is_first = np.ones(len(cells), dtype=bool)
    is_first[1:] = cells[1:] != cells[:-1]
    positions = np.empty(len(cells), dtype=np.intp)
    positions[order] = np.cumsum(is_first) - 1
    levels = cells if is_first.all() else cells[is_first]
    _ = (
        levels.is_monotonic_increasing
    )  # which shows pandas that they are distinct, and spares it hashing them
    return positions, levels


def _present_texts(column: Column, is_present: Mask) -> list[str]:
    return list(compress(column.tidied if column.is_untyped else column.cells.texts, is_present.tolist()))


def has_decimal_commas(column: Column, sheet: Sheet, request: Request) -> bool:
    """Whether the levels are all numbers that a comma may part."""
    if (request.decimal or ("." if sheet.sep == "," else ",")) != ",":
        return False
    texts = _present_texts(column, ~missing_cells(column, request))
    return all(is_number(text) and "." not in text for text in texts)


def as_categories(
    column: Column, request: Request, has_commas: bool, dtype: pd.CategoricalDtype | None = None
) -> pd.Categorical:
    """The column by its own levels or, if it is a piece, by the `dtype` of the whole."""
    is_present = ~missing_cells(column, request)
    texts = _present_texts(column, is_present)
    if has_commas:
        texts = [text.replace(",", ".") for text in texts]  # the same levels in every form of the file
    cells = pd.Index(texts, dtype=str)
    if dtype is None:
        positions, levels = cells.factorize() if column.is_factor else _sorted_levels(cells)
        dtype = pd.CategoricalDtype(levels, column.is_ordered)
    elif ((positions := dtype.categories.get_indexer(cells)) < 0).any():
        raise changed()
    recoded = np.full(len(is_present) + 1, -1, dtype=np.int32)
    recoded[:-1][is_present] = positions
    return pd.Categorical.from_codes(recoded[column.cells.codes], dtype=dtype)


def _essence(level: str) -> str | float:
    """What is left of a level without its letter case, a final period, or the spelling of its number."""
    value = parse_number(level, ".")
    if value is not None:
        return value
    return unicodedata.normalize("NFKC", level).casefold().rstrip(".").strip()


def remarks(column: Column, values: pd.Categorical, sheet: Sheet) -> list[str]:
    """What a user would want to know of levels that the file does not declare."""
    levels, name = values.categories[:_MOST_LEVELS_COMPARED].tolist(), column.name
    if column.is_factor:
        return []
    if len(levels) > _FEW_MEASURES and all(map(_MEASURE.fullmatch, levels)):
        return [f"column {name!r} is categorical, as {levels[0]!r} is no plain number"]
    if len(levels) > _FEW_MEASURES and all(map(_MONTH.fullmatch, levels)):
        return [f"column {name!r} is categorical; if {levels[0]!r} is a month, give --date-format %Y-%m"]
    found = []
    if "NA" in levels and QUOTED_NA in column.cells.texts:
        found.append(f'column {name!r} has "NA" in quotes, read as a level; --na NA makes it missing')
    alike = defaultdict(list)
    for i, level in enumerate(levels):
        alike[_essence(level)].append(i)
    if twins := next((group for group in alike.values() if len(group) > 1), None):
        rarest = min(twins, key=lambda i: column.count(values.codes == i))
        found.append(
            f"column {name!r} has the separate levels {listed([levels[i] for i in twins], 4)}; "
            f"{levels[rarest]!r} is in {sheet.where(values.codes == rarest, column)}"
        )
    return found
