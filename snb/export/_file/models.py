"""The `model` section: a naive Bayes, the lasso's linear model, or a discretizer's cut points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.schema import Schema
from snb._model.linear import Encoding, LinearModel
from snb._model.model import Discretization, Model
from snb._model.terms import Bins, Term, gaussian_term
from snb._runtime.arrays import Floats, Ints
from snb.export._file.fields import Field, write_numbers
from snb.export._file.values import encode

_HEAVIEST_WEIGHT = 1e100  # far above any fitted weight, and low enough that no sum of scores overflows


def _write_classes(model: Model | LinearModel) -> dict[str, Any]:
    return {"classes": encode(model.classes), "factor_order": model.factor_order.tolist()}


def _read_classes(section: Field) -> tuple[NDArray[Any], Ints]:
    classes = section["classes"].array(None, (None,))
    section["classes"].require(len(classes), "one or more labels")
    section["classes"].require_distinct(list(classes))
    order = section["factor_order"].counts((len(classes),), below=len(classes))
    section["factor_order"].require_distinct(order.tolist())
    return classes, order


def _read_feature(field: Field, schema: Schema) -> tuple[str, tuple[Any, ...] | None]:
    """A column's name and its levels."""
    field.require(field.text() in schema.positions, "the name of a column")
    return field.text(), schema.levels[schema.positions[field.text()]]


def _read_cuts(field: Field, levels: tuple[Any, ...] | None) -> Floats | None:
    if levels is not None:
        field.require(field.is_null, "null for a categorical column")
        return None
    cuts = field.numbers((None,), finite=False)
    field.require(not np.isnan(cuts).any() and (cuts[1:] > cuts[:-1]).all(), "ascending")
    return cuts


def _write_bins(bins: Bins) -> dict[str, Any]:
    groups = None if bins.groups is None else list(bins.groups)
    return {
        "cuts": write_numbers(bins.cuts),
        "special": write_numbers(np.array(bins.special)),
        "groups": groups,
        **({"as_missing": write_numbers(np.array(bins.as_missing))} if bins.as_missing else {}),
    }


def _read_bins(field: Field, levels: tuple[Any, ...] | None) -> Bins:
    cuts, special = _read_cuts(field["cuts"], levels), field["special"].numbers((None,))
    if levels is None:
        field["special"].require((special[1:] > special[:-1]).all(), "ascending")
        field["groups"].require(field["groups"].is_null, "null for a numeric column")
        as_missing = np.empty(0)
        if (given := field.members().get("as_missing")) is not None:
            as_missing = given.numbers((None,))
            given.require(not np.isin(as_missing, special).any(), "codes that are not in special")
        return Bins(cuts, special=tuple(special.tolist()), as_missing=tuple(as_missing.tolist()))
    field["special"].require(not len(special), "empty for a categorical column")
    if field["groups"].is_null:
        return Bins(levels=levels)
    groups = field["groups"].counts((len(levels),), least=-1, below=len(levels))
    used = np.unique(groups[groups >= 0])
    field["groups"].require((used == np.arange(len(used))).all(), "bin numbers that leave none out")
    return Bins(levels=levels, groups=tuple(groups.tolist()))


def _write_term(term: Term) -> dict[str, Any]:
    head = {"features": list(term.features), "rows": write_numbers(term.rows)}
    if term.mean is not None:
        return {"kind": "gaussian", **head, "mean": write_numbers(term.mean), "sd": write_numbers(term.sd)}
    return {
        "kind": "table",
        **head,
        "bins": [_write_bins(bins) for bins in term.bins],
        "probabilities": write_numbers(term.probabilities),
        "weight": float(term.weight),
    }


def _read_rows(field: Field, shape: tuple[int, ...]) -> Ints | None:
    return None if field.is_null else field.counts(shape)


def _read_gaussian(field: Field, schema: Schema, n_classes: int) -> Term:
    name, levels = _read_feature(field["features"].items(1)[0], schema)
    field["features"].require(levels is None, "a numeric column")
    mean, sd = field["mean"].numbers((n_classes,)), field["sd"].numbers((n_classes,), finite=False)
    field["sd"].require((sd >= 0).all(), "at least 0")
    return gaussian_term(name, mean, sd, _read_rows(field["rows"], (2,)))


def _read_table(field: Field, schema: Schema, n_classes: int) -> Term:
    names, all_levels = zip(
        *(_read_feature(each, schema) for each in field["features"].items(1, 2)), strict=True
    )
    field["features"].require_distinct(names)
    bins = tuple(map(_read_bins, field["bins"].items(len(names)), all_levels))
    shape = tuple(map(len, bins))
    probabilities = field["probabilities"].numbers((*shape, n_classes))
    field["probabilities"].require((probabilities >= 0).all(), "at least 0")
    weight = field["weight"].number(0, _HEAVIEST_WEIGHT)
    return Term(names, bins, _read_rows(field["rows"], shape), probabilities, weight)


def write_naive_bayes(model: Model) -> dict[str, Any]:
    return {
        **_write_classes(model),
        "class_counts": write_numbers(model.class_counts),
        "intercepts": write_numbers(model.intercepts),
        "offsets": write_numbers(model.offsets),
        "terms": [_write_term(term) for term in model.terms],
    }


def read_naive_bayes(section: Field, schema: Schema) -> Model:
    classes, factor_order = _read_classes(section)
    n_classes, readers = len(classes), {"table": _read_table, "gaussian": _read_gaussian}
    terms = [
        readers[term["kind"].one_of(readers)](term, schema, n_classes) for term in section["terms"].items()
    ]
    is_distinct = len({frozenset(term.features) for term in terms}) == len(terms)
    section["terms"].require(is_distinct, "terms of different features")
    return Model(
        schema=schema,
        classes=classes,
        factor_order=factor_order,
        class_counts=section["class_counts"].counts((n_classes,), least=1),
        intercepts=section["intercepts"].numbers((n_classes,)),
        offsets=section["offsets"].numbers((n_classes,)),
        terms=tuple(terms),
    )


def write_linear(model: LinearModel) -> dict[str, Any]:
    terms = [
        {
            "feature": encoding.name,
            "levels": write_numbers(encoding.levels),
            "mean": write_numbers(encoding.mean),
            "sd": write_numbers(encoding.sd),
            "coefficients": write_numbers(coefficients),
        }
        for encoding, coefficients in zip(model.encodings, model.coefficients, strict=True)
    ]
    return {**_write_classes(model), "intercepts": write_numbers(model.intercepts), "terms": terms}


def _read_encoding(term: Field, schema: Schema) -> Encoding:
    name, levels = _read_feature(term["feature"], schema)
    codes = None if levels is None else term["levels"].counts((None,), below=len(levels))
    shape = (1 if codes is None else len(codes),)
    sd = term["sd"].numbers(shape)
    term["sd"].require((sd > 0).all(), "above 0")
    return Encoding(name, codes, term["mean"].numbers(shape), sd)


def read_linear(section: Field, schema: Schema) -> LinearModel:
    classes, factor_order = _read_classes(section)
    terms = section["terms"].items()
    encodings = [_read_encoding(term, schema) for term in terms]
    is_distinct = len({encoding.name for encoding in encodings}) == len(encodings)
    section["terms"].require(is_distinct, "terms of different features")
    coefficients = [
        term["coefficients"].numbers((len(encoding.mean), len(classes)))
        for term, encoding in zip(terms, encodings, strict=True)
    ]
    intercepts = section["intercepts"].numbers((len(classes),))
    return LinearModel(schema, classes, factor_order, intercepts, encodings, coefficients)


def write_discretization(model: Discretization) -> dict[str, Any]:
    cuts = [None if cuts is None else write_numbers(np.asarray(cuts)) for cuts in model.cuts]
    return {"cuts": cuts, "gives_frame": model.gives_frame}


def read_discretization(section: Field, schema: Schema) -> Discretization:
    cuts = list(map(_read_cuts, section["cuts"].items(len(schema.names)), schema.levels))
    return Discretization(
        schema, cuts, None if section["gives_frame"].is_null else section["gives_frame"].flag()
    )
