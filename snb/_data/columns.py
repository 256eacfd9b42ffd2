"""Options that name columns of the training data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from snb._data.schema import Schema, listed_position

Columns = str | int | Sequence[str | int] | None
"""One column or several, by name or by position."""


def check_keep(keep: Any, schema: Schema) -> tuple[int, ...]:
    """The `keep` option as positions in rising order."""
    if keep is None:
        return ()
    columns = [keep] if isinstance(keep, str) or not np.iterable(keep) else keep
    return tuple(sorted({listed_position("keep", column, schema.positions) for column in columns}))
