"""A file of new rows for a fitted model, with their classes if it has them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from snb._data.headerless import training_names
from snb._data.levels import MISSING, level_text, positions_in
from snb._data.schema import Schema
from snb._io.choosing import copy_columns
from snb._io.inference import column_named
from snb._io.request import Request
from snb._io.sheet import Sheet, tidy
from snb._runtime.arrays import Codes
from snb._runtime.options import listed


def _class_numbers(sheet: Sheet, name: str, classes: Sequence[Any]) -> tuple[Codes, list[str]]:
    """Each row's position in `classes` or MISSING, and its cell."""
    cells = copy_columns(sheet, [name])[name]
    distinct = list(dict.fromkeys(cells))
    exact = {tidy(level_text(label)): k for k, label in enumerate(classes)}
    found = zip(
        distinct, positions_in(classes, distinct), positions_in(classes, [*map(tidy, distinct)]), strict=True
    )
    numbers = {cell: k if k != MISSING else exact.get(tidy(cell), tidied) for cell, k, tidied in found}
    return np.array([numbers[cell] for cell in cells], dtype=np.int32), cells


def _unused(sheet: Sheet, schema: Schema) -> list[str]:
    """The columns that were no features in training."""
    if sheet.headerless is not None:
        as_trained = training_names(sheet.headerless, schema.names, schema.layout)
        return [each.name for each in sheet.columns if as_trained.get(each.name) not in schema.positions]
    features = {
        column.name for name in (*schema.names, *map(str, schema.labels or ())) for column in sheet.find(name)
    }
    return [column.name for column in sheet.columns if column.name not in features]


def read_classes(
    sheet: Sheet, schema: Schema, classes: Sequence[Any], target: str | None, request: Request
) -> Codes | None:
    """Each row's position in `classes`, from `target`; None if there is no such column.

    By default it is the one column that was no feature and holds mostly classes.
    """
    if target is None:
        readable = [name for name in _unused(sheet, schema) if not sheet.find(name)[0].problem]
        found = [
            name for name in readable if (_class_numbers(sheet, name, classes)[0] != MISSING).mean() > 0.5
        ]
        if len(found) > 1:
            raise ValueError(
                f"any of the columns {listed(found)} could hold the classes; name one with --target"
            )
        if not found:
            request.notes.append("no column holds the model's classes; if one does, name it with --target")
            return None
        request.notes.append(f"the classes are in column {found[0]!r}")
    name = found[0] if target is None else column_named(sheet, target, "the target")
    numbers, cells = _class_numbers(sheet, name, classes)
    if (unknown := numbers == MISSING).any():
        cell = cells[unknown.argmax()]
        raise ValueError(
            f"the target {name!r} has no class of the model in {sheet.where(unknown)}, where the first holds "
            f"{cell!r}; the classes are {listed(classes)}"
        )
    return numbers
