"""The migration of a file from format 1 to format 2. The result is checked as any file of format 2 is.

Format 1 kept everything under `state`, with classes in factor order, columns by position, and the
probabilities of a missing value apart from their table. It had no counts of rows, so those are null. It held
dates and durations as seconds without saying so, so its numeric columns are of the kind "ordered".
"""

from __future__ import annotations

from typing import Any

import numpy as np

from snb._data.labels import Classes
from snb.export._file.diagnostics import write_dependence
from snb.export._file.fields import Field, write_numbers
from snb.export._file.values import encode

_UNCHANGED_DIAGNOSTICS = ("tree", "keep_probability", "merit", "cost", "importances", "decisions")


def _column(name: Field, levels: Field) -> dict[str, Any]:
    if levels.is_null:
        return {"name": name.data, "kind": "ordered", "spelling": None}
    return {"name": name.data, "kind": "category", "levels": levels["items"].data, "spelling": None}


def _cuts(field: Field) -> Any:
    return None if field.is_null else write_numbers(field.array(np.float64, (None,)))


def _by_class(field: Field, order: list[int], *, if_null: float = np.nan) -> Any:
    """A number for each class, put into the sorted order."""
    if field.is_null:
        return [if_null] * len(order)
    return write_numbers(field.array(np.float64, (len(order),))[order])


def _term(term: Field, names: list[Field], order: list[int]) -> dict[str, Any]:
    head = {"features": [names[term["column"].integer(below=len(names))].data], "rows": None}
    if term["type"].one_of(("table_term", "gaussian_term")) == "gaussian_term":
        return {
            "kind": "gaussian",
            **head,
            "mean": _by_class(term["mean"], order),
            "sd": _by_class(term["sd"], order),
        }
    table = term["probabilities"].array(np.float64, (None, len(order)))[:, order]
    return {
        "kind": "table",
        **head,
        "bins": [{"cuts": _cuts(term["cuts"]), "special": [], "groups": None}],
        "probabilities": [*write_numbers(table), _by_class(term["missing"], order, if_null=1.0)],
        "weight": term["weight"].data,
    }


def _naive_bayes(state: Field, names: list[Field]) -> dict[str, Any]:
    labels, model = state["classes"]["labels"].array(None, (None,)), state["model"]
    state["classes"]["labels"].require_distinct(list(labels))
    order = Classes(labels).shown
    return {
        "classes": encode(labels[order]),
        "factor_order": np.argsort(order).tolist(),
        "class_counts": model["class_counts"].array(np.int64, (len(order),))[order].tolist(),
        "intercepts": _by_class(model["intercepts"], order, if_null=0.0),
        "offsets": _by_class(model["offsets"], order, if_null=0.0),
        "terms": [_term(term, names, order) for term in model["terms"].items()],
    }


def _search(record: Field, rows_key: str) -> dict[str, Any]:
    """The records of the two searches are one now; each lacked some of the other's keys."""
    names = record["values"]["keys"].items()
    values = record["values"]["items"].items(len(names))
    return {
        "heights": None,
        "log_loss": None,
        "confidence": None,
        **record.data,
        "measures": [
            {"name": name.data, "values": each.data} for name, each in zip(names, values, strict=True)
        ],
        "held_out_rows": record[rows_key].data,
    }


def _diagnostics(state: Field, n_columns: int) -> dict[str, Any]:
    found = {key: state.data[key] for key in _UNCHANGED_DIAGNOSTICS if key in state.data}
    if "dependence" in state.data:
        found["dependence"] = write_dependence(state["dependence"].array(np.float64, (n_columns, n_columns)))
    if "search" in state.data:
        found["search"] = _search(state["search"], "validation_rows")
    if "path" in state.data:
        found["search"] = _search(state["path"], "held_rows")
    return found


def migrate(document: Field) -> dict[str, Any]:
    state = document["state"]
    names = state["columns"]["names"].items()
    columns = list(map(_column, names, state["columns"]["levels"].items(len(names))))
    if document["estimator"].text() == "MDLPDiscretizer":
        model: dict[str, Any] = {
            "cuts": [_cuts(cuts) for cuts in state["cut_points"].items()],
            "gives_frame": None,
        }
        if state["columns"]["named"].flag() and any(column["kind"] == "category" for column in columns):
            model["gives_frame"] = True
        n_rows = None
    else:
        model = _naive_bayes(state, names)
        n_rows = sum(model["class_counts"])
    schema = {"named": state["columns"]["named"].data, "columns": columns, "n_rows": n_rows}
    return {
        "estimator": document["estimator"].data,
        "params": document["params"].data,
        "schema": schema | {"labels": None, "layout": None},
        "model": model,
        "diagnostics": _diagnostics(state, len(names)),
    }
