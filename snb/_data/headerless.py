"""Files without a header, whose columns are called V1, V2, ... by their place.

Such names shift when a new file lacks the class or a dropped column, so the files' widths must tell.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from snb._runtime.options import listed

_ATTRIBUTE = "snb_headerless"
_NAME = re.compile(r"V([1-9]\d{0,8})")


class Layout(NamedTuple):
    """The columns of a file without a header."""

    width: int
    target: int | None = None  # the number of the class's column, from 1, if that is known


def record_layout(frame: Any, layout: Layout) -> None:
    frame.attrs[_ATTRIBUTE] = list(layout)


def recorded_layout(grid: Any) -> Layout | None:
    """The layout of the file that a frame was read from, unless its columns have been renamed since."""
    recorded = getattr(grid, "attrs", {}).get(_ATTRIBUTE)
    if recorded is None:
        return None
    layout, numbers = Layout(*recorded), column_numbers(grid.columns)
    return layout if numbers and max(numbers) <= layout.width else None


def column_numbers(names: Sequence[Any]) -> list[int] | None:
    """1, 2 for V1, V2; None if any column has another name."""
    matches = [_NAME.fullmatch(str(name)) for name in names]
    return [int(match[1]) for match in matches if match] if all(matches) else None


def training_names(width: int, names: Sequence[str], trained: Layout | None) -> dict[str, str]:
    """What training called each column of a new file without a header, by the name that its place gives it.

    `names` are the model's features, and `trained` is their file's layout if that is known. The new file has
    every column of that file, or all but the class, or only the features.
    """
    numbers = sorted(column_numbers(names) or ())
    if not numbers or (numbers[-1] == len(numbers) and (trained is None or trained.target is None)):
        kept = list(range(1, width + 1))  # nothing stood before or between the features
    else:
        full, target = trained or Layout(max(numbers[-1], len(numbers) + 1))
        if width == len(numbers):
            kept = numbers
        elif width == full - 1 and target is not None:
            kept = [number for number in range(1, full + 1) if number != target]
        elif width == full or numbers[-1] == len(numbers) or (trained is None and width > full):
            kept = list(range(1, width + 1))
        else:
            raise ValueError(
                f"the file has no header and {width} columns, so it is not clear which of them are "
                f"{listed(names)}; give all {full} columns of the training file, only those "
                f"{len(numbers)}, or a header"
            )
    return {f"V{place}": f"V{number}" for place, number in enumerate(kept, 1)}
