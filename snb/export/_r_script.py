"""A fitted model as a base-R script: the model as a list, then the functions of predict.R."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import resources
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from snb._data.levels import MISSING, _as_value, level_text, positions_in
from snb._data.table import Schema
from snb._estimators.discretizer import MDLPDiscretizer
from snb._model.model import BayesModel, GaussianTerm, Term
from snb._runtime.arrays import Floats
from snb._runtime.files import PathLike, write_whole
from snb._version import __version__
from snb.export import _r_literals as code

_CLASSIFIER_USE = """\
#   predict(snb_model, newdata)                  # a factor of classes; or snb_predict(newdata)
#   predict(snb_model, newdata, type = "raw")    # a matrix of probabilities
"""
_E1071_USE = """\
#   predict(snb_naive_bayes, snb_bins(newdata))  # the same by e1071, after library(e1071)
"""
_DISCRETIZER_USE = """\
#   predict(snb_model, newdata)                  # a data frame of factors; or snb_predict(newdata)
"""
_HEADER = """\
# A {kind} model on {used} of {total} features, exported by snb {version}. It needs only base R.
#
# After source() on this file:
#
{use}#
# newdata is a data frame of raw values. Missing values and unseen levels are allowed.
# Bins are closed on the right. A table has a row a class and a column a level.
# Numbers are fractions or hexadecimal, as R can misread a decimal by its last bit.

"""


def _texts(values: Sequence[Any]) -> list[str]:
    """Distinct texts: where 1 stands beside "1", the one that is not text gives way."""
    taken = {value for value in values if isinstance(value, str)}
    texts = []
    for value in values:
        text = level_text(value)
        while not isinstance(value, str) and text in taken:
            text += f" ({type(value).__name__})"
        taken.add(text)
        texts.append(text)
    return texts


def _spelled(level: Any) -> float:
    """The number that a level is or spells, or NaN."""
    value = _as_value(level)
    try:
        return float(value) if isinstance(value, Real) else math.nan
    except OverflowError:
        return math.nan


def _level_fields(levels: tuple[Any, ...]) -> list[str]:
    """The levels, and which of them Python's own matching gives each R number and logical."""
    fields = [f"levels = {code.strings(_texts(levels))}"]
    spelled = [_spelled(level) for level in levels]
    found = positions_in(levels, spelled)
    numbers = [value if found[i] == i else math.nan for i, value in enumerate(spelled)]
    if not np.isnan(numbers).all():
        fields.append(f"numbers = {code.numbers(numbers)}")
        if any(coded := [not isinstance(level, str) for level in levels]):
            fields.append(f"coded = {'TRUE' if all(coded) else code.call('c', map(code.logical, coded))}")
    logicals = [math.nan if i == MISSING else i + 1 for i in positions_in(levels, [False, True])]
    if not np.isnan(logicals).all():
        fields.append(f"logicals = {code.numbers(logicals)}")
    return fields


def _bin_fields(schema: Schema, column: int, cuts: Floats | None) -> list[str]:
    fields = [f"name = {code.string(schema.names[column])}"]
    if cuts is None:
        return fields + _level_fields(schema.levels[column] or ())
    edges = [
        repr(edge).removesuffix(".0").replace("inf", "Inf") for edge in [-math.inf, *cuts.tolist(), math.inf]
    ]
    intervals = [f"({low},{high}]" for low, high in pairwise(edges)]
    return [*fields, f"cuts = {code.numbers(cuts)}", f"levels = {code.strings(intervals)}"]


def _term_fields(schema: Schema, term: Term) -> list[str]:
    if isinstance(term, GaussianTerm):
        name = code.string(schema.names[term.column])
        return [f"name = {name}", f"mean = {code.numbers(term.mean)}", f"sd = {code.numbers(term.sd)}"]
    fields = _bin_fields(schema, term.column, term.cuts)
    fields.append(f"table = {code.call('rbind', map(code.numbers, term.probabilities.T), one_a_line=True)}")
    if term.missing is not None:
        fields.append(f"missing = {code.numbers(term.missing)}")
    if term.weight != 1:
        fields.append(f"weight = {code.number(float(term.weight))}")
    return fields


def _is_plain(model: BayesModel) -> bool:
    """Whether e1071's form can hold the model."""
    shifted = any(shift is not None and shift.any() for shift in (model.intercepts, model.offsets))
    tables = [term for term in model.terms if not isinstance(term, GaussianTerm)]
    altered = any(
        term.weight != 1 or (term.missing is not None and (term.missing != 1).any()) for term in tables
    )
    return bool(model.terms) and not shifted and not altered


def _class_fields(labels: list[Any], model: BayesModel) -> list[str]:
    vectors = {"counts": model.class_counts, "intercepts": model.intercepts, "offsets": model.offsets}
    zeros = np.zeros(len(labels))
    return [
        f"classes = {code.strings(_texts(labels))}",
        *(
            f"{name} = {code.numbers(zeros if values is None else values)}"
            for name, values in vectors.items()
        ),
    ]


def script(model: Any) -> str:
    """The text of the R script."""
    kind = type(model).__name__
    if not hasattr(model, "_schema") and hasattr(model, "save"):
        raise ValueError(f"this {kind} is not fitted yet; call fit before exporting it")
    plain = False
    if isinstance(model, MDLPDiscretizer):
        fields, use = [], _DISCRETIZER_USE
        features = [_bin_fields(model._schema, j, cuts) for j, cuts in enumerate(model.cut_points_)]
    elif isinstance(getattr(model, "_model", None), BayesModel):
        plain = _is_plain(model._model)
        fields, use = _class_fields(model._classes.values, model._model), _CLASSIFIER_USE + _E1071_USE * plain
        features = [_term_fields(model._schema, term) for term in model._model.terms]
    else:
        raise ValueError(
            f"a {kind} cannot be exported: only snb's naive Bayes models and MDLPDiscretizer can"
        )
    schema = model._schema
    lists = [code.call("list", feature, one_a_line=True) for feature in features]
    fields += [
        f"columns = {code.strings(schema.names)}",
        f"named = {code.logical(schema.named)}",
        f"features = {code.call('list', lists, one_a_line=True)}",
    ]
    header = _HEADER.format(
        kind=code.string(kind)[1:-1],
        used=len(features),
        total=len(schema.names),
        version=__version__,
        use=use,
    )
    data = code.call("list", fields, one_a_line=True)
    return (
        f'{header}snb_model <- structure({data}, class = "snb_model")\n\n'
        + resources.files(__package__).joinpath("predict.R").read_text(encoding="ascii")
        + "\nsnb_naive_bayes <- snb_as_e1071(snb_model)\n" * plain
    )


def export_model(model: Any, path: PathLike) -> None:
    """Write a fitted model as a base-R script that predicts from raw data.

    After `source(path)`, `predict(snb_model, newdata)` gives the classes, and with `type = "raw"` the
    probabilities; for a discretizer it gives the bins. A plain naive Bayes (one without weights, intercepts,
    offsets or rows for missing values) is also there as `snb_naive_bayes`, for e1071's
    `predict(snb_naive_bayes, snb_bins(newdata))`.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, an `MDLPDiscretizer`, or the result of `naive_bayes`.
    path : path
        Written whole or not at all.

    Examples
    --------
    >>> from snb import SparseNB, r
    >>> from snb.datasets import load_example
    >>> r.export_model(SparseNB(random_state=1).fit(*load_example("iris")), "model.R")
    """
    write_whole(path, script(model))
