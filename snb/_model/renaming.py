"""A fitted model with other names for its columns."""

from __future__ import annotations

from dataclasses import replace

from snb._model.linear import LinearModel
from snb._model.model import Discretization, Model


def renamed(
    model: Model | LinearModel | Discretization, names: list[str]
) -> Model | LinearModel | Discretization:
    new, schema = dict(zip(model.schema.names, names, strict=True)), model.schema.renamed(names)
    if isinstance(model, Model):
        terms = (replace(term, features=tuple(new[name] for name in term.features)) for term in model.terms)
        return replace(model, schema=schema, terms=tuple(terms))
    if isinstance(model, LinearModel):
        encodings = [replace(encoding, name=new[encoding.name]) for encoding in model.encodings]
        return replace(model, schema=schema, encodings=encodings)
    return replace(model, schema=schema)
