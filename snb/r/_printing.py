"""Tables with the digits that R prints."""

from __future__ import annotations

import numpy as np
import pandas as pd

from snb._data.levels import level_text
from snb._runtime.arrays import Floats

_DIGITS = 7  # R's default `digits`
_WIDTH = 80  # and `width`


def _texts(values: Floats) -> list[str]:
    """One format for all: the fewest decimals that show 7 digits of each, or exponents if shorter."""
    finite = values[np.isfinite(values)]
    parts = [f"{abs(value):.{_DIGITS - 1}e}".split("e") for value in finite]
    after_point = [len(mantissa.rstrip("0")) - 2 for mantissa, _ in parts]
    decimals = max([0, *(n - int(exponent) for n, (_, exponent) in zip(after_point, parts, strict=True))])
    forms = f".{decimals}f", f".{max(after_point, default=0)}e"
    form = min(forms, key=lambda form: max((len(format(value, form)) for value in finite), default=0))
    return [format(value + 0.0, form) for value in values]


def table_text(table: pd.DataFrame, row_title: str, column_title: str, *, by_column: bool) -> str:
    """R formats a matrix of means and deviations `by_column`, and a table of probabilities as a whole."""
    values = table.to_numpy(dtype=np.float64).T
    texts = [_texts(column) for column in values] if by_column else _texts(values.ravel())
    rows = pd.Index([level_text(label) for label in table.index], dtype=object)
    columns = pd.Index([level_text(label) for label in table.columns], dtype=object, name=row_title)
    shown = pd.DataFrame(np.reshape(texts, values.shape).T, rows, columns)
    indent = max(len(label) for label in [row_title, *rows])
    return f"{' ' * indent} {column_title}\n{shown.to_string(line_width=_WIDTH)}"


def vector_text(vector: pd.Series) -> str:
    shown = pd.DataFrame(
        [_texts(vector.to_numpy(dtype=np.float64))], [""], list(map(level_text, vector.index))
    )
    return shown.to_string(line_width=_WIDTH)
