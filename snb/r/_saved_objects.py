"""The parts of an e1071 `naiveBayes` model and of an `mdlp` result that R has saved."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from snb._data.rpy2_objects import is_rpy2
from snb._io.r_objects import RValue, parse_r, read_r_object
from snb._runtime.arrays import Floats


@dataclass(frozen=True)
class SavedTable:
    """A row a class: each level's probability or, where `levels` is None, the mean and the deviation."""

    name: str
    levels: list[str] | None
    values: Floats


@dataclass(frozen=True)
class SavedBayes:
    labels: list[str]
    counts: Floats
    tables: list[SavedTable]


@dataclass(frozen=True)
class SavedColumn:
    """Sorted cuts, and the bin from 1 of each row that they were fitted on."""

    cuts: Floats
    bins: Floats


def _is_bayes(value: RValue) -> bool:
    return value.kind == "list" and "naiveBayes" in value.classes


def _is_mdlp(value: RValue) -> bool:
    return value.get("cutp") is not None and value.get("Disc.data") is not None


def source_name(source: Any) -> str:
    return "the R object" if is_rpy2(source) else str(source)


def _find(source: Any, wanted: Callable[[RValue], bool], what: str) -> RValue:
    """The object itself, or the only one of its kind in a workspace or list."""
    if is_rpy2(source):
        rinterface = sys.modules["rpy2.rinterface"]
        content = parse_r(bytes(rinterface.baseenv["serialize"](source, rinterface.NULL)))
    else:
        content = read_r_object(source)
    found = [value for value in [content, *(content.data if content.kind == "list" else ())] if wanted(value)]
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"{source_name(source)} holds {what} {len(found)} times; save one with saveRDS()")
    held = "an mdlp result" if _is_mdlp(content) else content.describe()
    order = "; give the naiveBayes model first and the mdlp result second"
    raise ValueError(
        f"{source_name(source)} holds {held}, not {what}" + order * (_is_mdlp(content) or _is_bayes(content))
    )


def _table(name: str, value: RValue, n_classes: int) -> SavedTable:
    if value.kind not in ("double", "integer") or len(value.shape) != 2 or value.shape[0] != n_classes:
        raise ValueError(f"the table of {name!r} does not have a row a class")
    values = np.reshape(value.data, value.shape, order="F")
    labels = value.attribute("dimnames")
    if len(labels) == 2 and (labels[1].kind == "character" or not values.shape[1]):
        known = [level is not None for level in labels[1].data]  # addNA() makes NA a level
        return SavedTable(name, [level for level in labels[1].data if level is not None], values[:, known])
    if values.shape[1] != 2:
        raise ValueError(f"the table of {name!r} has neither levels nor a mean and a deviation")
    return SavedTable(name, None, values)


def read_bayes(source: Any) -> SavedBayes:
    model = _find(source, _is_bayes, "an e1071 naiveBayes model")
    apriori, tables = model.get("apriori"), model.get("tables")
    try:
        if apriori is None or apriori.kind not in ("double", "integer") or tables is None or not tables.names:
            raise ValueError("it lacks its class counts or its tables")
        levels = model.get("levels")
        candidates = [*apriori.attribute("dimnames"), *([levels] if levels else [])]
        labels = next((list(names.data) for names in candidates if names.kind == "character"), [])
        if not len(set(labels) - {None}) == len(labels) == len(apriori.data):
            raise ValueError("its classes do not each have a name")
        if not (np.isfinite(apriori.data) & (apriori.data >= 0)).all() or not apriori.data.any():
            raise ValueError("its class counts are not valid")
        parts = [
            _table(name, table, len(labels)) for name, table in zip(tables.names, tables.data, strict=True)
        ]
    except ValueError as error:
        raise ValueError(f"{source_name(source)} is not a whole naiveBayes model: {error}") from None
    return SavedBayes(labels, apriori.data, parts)


def read_mdlp(source: Any) -> dict[str, SavedColumn]:
    result = _find(source, _is_mdlp, "an mdlp result")
    cutp, data = (result.data[result.names.index(name)] for name in ("cutp", "Disc.data"))
    if data.kind == "list":
        names, columns = data.names, [column.data for column in data.data]
    else:  # mdlp was given a matrix
        columns = list(np.reshape(data.data, (-1, data.shape[0])))
        labels = data.attribute("dimnames")
        names = (list(labels[1].data) if labels else []) or [f"V{j + 1}" for j in range(len(columns))]
    if cutp.kind != "list" or len(cutp.data) != len(names) - 1:
        raise ValueError(f"{source_name(source)} is not a whole mdlp result: cutp does not match Disc.data")
    found = {}
    for name, cuts, bins in zip(names, cutp.data, columns, strict=False):
        if cuts.kind == "character" and cuts.data == ["All"]:
            points = np.empty(0)
        elif cuts.kind in ("double", "integer") and not np.isnan(cuts.data).any():
            points = np.sort(cuts.data)
        else:
            raise ValueError(f"{source_name(source)} has cut points for {name!r} that are not numbers")
        found[name] = SavedColumn(points, np.asarray(bins, dtype=np.float64))
    return found
