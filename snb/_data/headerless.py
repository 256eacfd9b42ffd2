"""Files without a header, whose columns are called V1, V2, ... by their place.

Such names shift when a new file lacks the class or a dropped column, so the files' widths must tell.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from snb._data.doubts import warn
from snb._runtime.options import listed

_ATTRIBUTE = "snb_headerless"
_NAME = re.compile(r"V([1-9]\d{0,8})")


class Headerless(NamedTuple):
    """The columns of a file without a header."""

    width: int
    target: int | None = None  # the number of the class's column, from 1, if that is known
    n_blank: int = 0  # empty columns after the last of `width`, as a separator at each line's end makes


def record_layout(frame: Any, layout: Headerless) -> None:
    frame.attrs[_ATTRIBUTE] = list(layout)


def recorded_layout(grid: Any) -> Headerless | None:
    """The layout of the file that a frame was read from, unless its columns have been renamed since."""
    recorded = getattr(grid, "attrs", {}).get(_ATTRIBUTE)
    if recorded is None:
        return None
    layout, numbers = Headerless(*recorded), column_numbers(grid.columns)
    return layout if numbers and max(numbers) <= layout.width + layout.n_blank else None


def column_numbers(names: Sequence[Any]) -> list[int] | None:
    """1, 2 for V1, V2; None if any column has another name."""
    matches = [_NAME.fullmatch(str(name)) for name in names]
    return [int(match[1]) for match in matches if match] if all(matches) else None


def _training_numbers(width: int, numbers: list[int], trained: Headerless | None) -> list[int] | None:
    """The training file's number for each of `width` columns, or None if that cannot be told.

    A new file has every column of the training file, or all but the class, or only the features, `numbers`.
    """
    in_place = list(range(1, width + 1))
    is_leading = not numbers or numbers[-1] == len(numbers)  # nothing stood before or between the features
    if width == len(numbers):
        return numbers
    if trained is None:
        return in_place if is_leading or width >= numbers[-1] else None
    if width == trained.width - 1 and trained.target is not None:
        return [number for number in range(1, trained.width + 1) if number != trained.target]
    return in_place if is_leading or width == trained.width else None


def training_names(new: Headerless, names: Sequence[str], trained: Headerless | None) -> dict[str, str]:
    """What training called the columns of a new file without a header, by the names that their places give.

    `names` are the model's features, and `trained` is their file's layout if that is known.
    """
    numbers = sorted(column_numbers(names) or ())
    n_blank = max(0, new.n_blank - (trained.n_blank if trained else 0))
    widths = range(new.width + n_blank, new.width - 1, -1)  # an empty last column may be one, or a stray mark
    readings = [found for width in widths if (found := _training_numbers(width, numbers, trained))]
    if not readings:
        raise ValueError(
            f"the file has no header and {new.width} columns, so it is not clear which of them are "
            f"{listed(names)}; give all {trained.width if trained else numbers[-1]} columns of the training "
            f"file, only those {len(numbers)}, or a header"
        )
    kept = readings[0]
    usual = (
        (trained.width, trained.width - 1)
        if trained
        else (max(numbers, default=0), max(numbers, default=0) + 1)
    )
    if any(other != kept[: len(other)] for other in readings):
        warn(f"the file has no header, and its empty last column is taken as 'V{kept[-1]}', with no values")
    elif numbers and not {*widths} & {len(numbers), *usual}:
        warn(
            f"the file has no header and {new.width} columns, unlike the training file; "
            f"{listed(names)} are taken from the same places"
        )
    return {f"V{place}": f"V{number}" for place, number in enumerate(kept, 1)}


def readings_by_width(names: Sequence[str], trained: Headerless | None) -> list[list[str]]:
    """The training names of the columns of each width that a new file may have; none if they cannot shift."""
    numbers = sorted(column_numbers(names) or ())
    if not numbers or numbers[-1] == len(numbers):
        return []
    full = trained.width if trained else numbers[-1] + 1
    readings = (
        _training_numbers(width, numbers, trained) for width in sorted({len(numbers), full - 1, full})
    )
    return [[f"V{number}" for number in reading] for reading in readings if reading]
