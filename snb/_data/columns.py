"""Options that name columns of the training data."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from snb._data.schema import Schema
from snb._runtime.options import listed

Columns = str | int | Sequence[str | int] | None
"""One column or several, by name or by position."""


def column_position(column: Any, schema: Schema, option: str) -> int:
    """The position of a column that an `option` lists by name or by position."""
    p = len(schema.names)
    if isinstance(column, str) and column in schema.positions:
        return schema.positions[column]
    if isinstance(column, Integral) and not isinstance(column, bool) and -p <= int(column) < p:
        return int(column) % p
    raise ValueError(f"{option} lists {column!r}, which is not a column of X: {listed(schema.names)}")


def check_keep(keep: Any, schema: Schema) -> tuple[int, ...]:
    """The `keep` option as positions in rising order."""
    if keep is None:
        return ()
    columns = [keep] if isinstance(keep, str) or not np.iterable(keep) else keep
    return tuple(sorted({column_position(column, schema, "keep") for column in columns}))
