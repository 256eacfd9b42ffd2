"""What the file of each estimator holds, as the sections of the current format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from snb._data.schema import Schema
from snb._model.linear import LinearModel
from snb._model.model import Discretization, Model
from snb.export._file import diagnostics, models
from snb.export._file.fields import Field
from snb.export._file.packing import pack_section
from snb.export._file.schema import read_schema, write_schema
from snb.export._file.values import encode


@dataclass(frozen=True)
class Contents:
    """A fitted estimator, apart from its class. `diagnostics` is None if they are left out."""

    estimator: str
    params: dict[str, Any]
    model: Model | LinearModel | Discretization
    diagnostics: dict[str, Any] | None


class Layout(NamedTuple):
    diagnostics: Mapping[str, diagnostics.Codec]
    write_model: Callable[[Any], dict[str, Any]] = models.write_naive_bayes
    read_model: Callable[[Field, Schema], Any] = models.read_naive_bayes


LAYOUTS = {
    "SparseNB": Layout(
        {
            "dependence": diagnostics.DEPENDENCE,
            "tree": diagnostics.TREE,
            "keep_probability": diagnostics.NUMBER,
            "search": diagnostics.SUBSET_SEARCH,
        }
    ),
    "SparseNBCV": Layout({"search": diagnostics.SIZE_SEARCH}),
    "NaiveBayes": Layout({}),
    "MDLPDiscretizer": Layout({}, models.write_discretization, models.read_discretization),
    "CFS": Layout({"merit": diagnostics.NUMBER}),
    "Boruta": Layout({"importances": diagnostics.NUMBER_PER_COLUMN, "decisions": diagnostics.DECISIONS}),
    "SelectiveNB": Layout({"cost": diagnostics.NUMBER}),
    "Lasso": Layout({"penalty": diagnostics.NUMBER}, models.write_linear, models.read_linear),
}


def write_contents(contents: Contents) -> dict[str, Any]:
    """Without diagnostics, the levels of the columns that the model does not use are left out too."""
    layout, model, found = LAYOUTS[contents.estimator], contents.model, contents.diagnostics
    schema, written = model.schema, None
    if found is None:
        schema = schema.with_levels_of(model.columns)
    else:
        written = {key: entry.write(found[key]) for key, entry in layout.diagnostics.items()}
    return {
        "estimator": contents.estimator,
        "params": {key: encode(value, lenient=True) for key, value in contents.params.items()},
        "schema": pack_section(write_schema(schema)),
        "model": pack_section(layout.write_model(model)),
        "diagnostics": written,
    }


def read_contents(document: Field) -> Contents:
    name = document["estimator"].one_of(LAYOUTS)
    layout, schema, found = LAYOUTS[name], read_schema(document["schema"].unpacked()), None
    model = layout.read_model(document["model"].unpacked(), schema)
    if not (section := document["diagnostics"]).is_null:
        found = {key: entry.read(section[key], schema) for key, entry in layout.diagnostics.items()}
    params = {key: field.value() for key, field in document["params"].members().items()}
    return Contents(name, params, model, found)
