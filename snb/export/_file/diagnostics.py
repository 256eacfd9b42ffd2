"""The `diagnostics` section: how the features were chosen. Prediction and explanation need none of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snb._data.schema import Schema
from snb._model.search_record import FRAME_COLUMNS, SearchRecord
from snb._paper.clustering import LINKAGES, Tree, check_tree
from snb._runtime.arrays import Floats, Mask
from snb.export._file.fields import Field
from snb.export._file.values import encode


class Codec(NamedTuple):
    """How one entry of the section is written and read."""

    write: Callable[[Any], Any]
    read: Callable[[Field, Schema], Any]


def _above_diagonal(p: int) -> Mask:
    """SciPy's `squareform` lists pairs in this order too, but takes longer to import than a file to read."""
    return ~np.tri(p, dtype=bool)


def write_dependence(matrix: Floats) -> dict[str, Any]:
    """The matrix is symmetric, and by far the largest part of a file, so only half of it is written."""
    return {"diagonal": encode(matrix.diagonal()), "pairs": encode(matrix[_above_diagonal(len(matrix))])}


def _read_dependence(field: Field, schema: Schema) -> Floats:
    p = len(schema.names)
    pairs = field["pairs"].array(np.float64, (p * (p - 1) // 2,))
    matrix, above = np.empty((p, p)), _above_diagonal(p)
    matrix[above] = matrix.T[above] = pairs
    np.fill_diagonal(matrix, field["diagonal"].array(np.float64, (p,)))
    field.require(np.isfinite(matrix).all(), "finite")
    return matrix


def _write_tree(tree: Tree) -> dict[str, Any]:
    arrays = {"merge": tree.merge, "height": tree.height, "order": tree.order}
    return {"method": tree.method, **{key: encode(array) for key, array in arrays.items()}}


def _read_tree(field: Field, schema: Schema) -> Tree:
    p = len(schema.names)
    tree = Tree(
        merge=field["merge"].array(np.int64, (p - 1, 2)),
        height=field["height"].array(np.float64, (p - 1,)),
        order=field["order"].array(np.int64, (p,)),
        labels=schema.names,
        method=field["method"].one_of(LINKAGES),
    )
    check_tree(tree)
    field["order"].require(sorted(tree.order) == list(range(1, p + 1)), "each column's number, from 1, once")
    field["height"].require(np.isfinite(tree.height).all(), "finite")
    return tree


def _write_search(record: SearchRecord) -> dict[str, Any]:
    return {
        "masks": encode(record.masks),
        "measures": [{"name": name, "values": encode(values)} for name, values in record.measures.items()],
        "feasible": encode(record.feasible),
        "best": record.best,
        "objective": record.objective,
        "floors": record.floors,
        "held_out_rows": encode(record.held_out_rows),
        "heights": encode(record.heights),
        "log_loss": encode(record.log_loss),
        "confidence": record.confidence,
        "held_out_groups": record.held_out_groups,
    }


def _search_reader(own_column: str) -> Callable[[Field, Schema], SearchRecord]:
    """A reader of the search that records `own_column` for each candidate: "heights" or "log_loss"."""

    def read(field: Field, schema: Schema) -> SearchRecord:
        masks = field["masks"].array(np.bool_, (None, len(schema.names)))
        n = len(masks)
        measures = {
            measure["name"].text(): measure["values"].array(np.float64, (n,))
            for measure in field["measures"].items()
        }
        field["measures"].require(not set(measures) & set(FRAME_COLUMNS), "named as measures are")
        column = field[own_column].array(np.float64, (n,))
        n_groups = field.members().get("held_out_groups", Field(None))
        return SearchRecord(
            masks=masks,
            measures=measures,
            feasible=field["feasible"].array(np.bool_, (n,)),
            best=field["best"].integer(below=n),
            objective=field["objective"].one_of(measures),
            floors=[floor.text() for floor in field["floors"].items()],
            held_out_rows=field["held_out_rows"].array(np.int64, (None,)),
            heights=column if own_column == "heights" else None,
            log_loss=column if own_column == "log_loss" else None,
            confidence=None if field["confidence"].is_null else field["confidence"].number(0, 1),
            held_out_groups=None if n_groups.is_null else n_groups.integer(),
        )

    return read


def _read_decisions(field: Field, schema: Schema) -> NDArray[np.str_]:
    decisions = field.array(None, (len(schema.names),))
    field.require(decisions.dtype.kind == "U", "an array of text")
    return decisions


NUMBER = Codec(float, lambda field, _: field.number())
NUMBER_PER_COLUMN = Codec(encode, lambda field, schema: field.array(np.float64, (len(schema.names),)))
DECISIONS = Codec(encode, _read_decisions)
DEPENDENCE = Codec(write_dependence, _read_dependence)
TREE = Codec(_write_tree, _read_tree)
SUBSET_SEARCH = Codec(_write_search, _search_reader("heights"))
SIZE_SEARCH = Codec(_write_search, _search_reader("log_loss"))
