"""A fitted model as a base-R script: the model as a list, then the functions of columns.R and predict.R."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from importlib import resources
from typing import Any, Protocol

from snb._data.headerless import readings_by_width
from snb._data.levels import distinct_texts, plain
from snb._data.schema import Schema
from snb._model.lookup import bins_by_level
from snb._model.model import Discretization, Model
from snb._model.special import warn_of_rounded_codes
from snb._model.terms import Term
from snb._runtime.arrays import Floats, Ints
from snb._version import __version__
from snb.export import _r_literals as code
from snb.export._r_columns import column_fields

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
# Dates count seconds from 1970 in UTC, and durations seconds.
# Bins are closed on the right. A table has a row a class and a column a level.
# Numbers are fractions or hexadecimal, as R can misread a decimal by its last bit.

"""


class Fitted(Protocol):
    """An estimator after `fit`, or the result of `snb.r.naive_bayes`."""

    @property
    def model_(self) -> Any: ...


def _lists(items: Iterable[list[str]]) -> str:
    """An R list of lists, each given by its fields."""
    return code.call(
        "list", (code.call("list", fields, one_a_line=True) for fields in items), one_a_line=True
    )


def _table_fields(table: Floats, weight: float) -> list[str]:
    """`table` has shape (bins, classes); in R it has a row a class."""
    fields = [f"table = {code.call('rbind', map(code.numbers, table.T), one_a_line=True)}"]
    if weight != 1:
        fields.append(f"weight = {code.number(float(weight))}")
    return fields


def _by_level(term: Term) -> Floats:
    """The term's probabilities, with the bin of a group repeated for each of its levels."""
    table = term.probabilities
    for axis, bins in enumerate(term.bins):
        if bins.groups is not None:
            table = table.take(bins_by_level(bins), axis=axis)
    return table


def _skips_missing(term: Term) -> bool:
    return bool((term.probabilities[-1] == 1).all())


def _feature_fields(term: Term, schema: Schema, order: Ints) -> list[str]:
    """A term of one feature, with its classes in `order`."""
    (name,), (bins,) = term.features, term.bins
    if term.mean is not None and term.sd is not None:
        mean, sd = code.numbers(term.mean[order]), code.numbers(term.sd[order])
        return [*column_fields(schema, name, None), f"mean = {mean}", f"sd = {sd}"]
    fields = column_fields(schema, name, bins.cuts, bins)
    fields += _table_fields(_by_level(term)[:-1, order], term.weight)
    if not _skips_missing(term):
        fields.append(f"missing = {code.numbers(term.probabilities[-1, order])}")
    return fields


def _pair_fields(term: Term, schema: Schema, order: Ints) -> list[str]:
    """A term of two features. Its table has a column a cell; the second feature's bin changes fastest."""
    features = (
        column_fields(schema, name, bins.cuts, bins)
        for name, bins in zip(term.features, term.bins, strict=True)
    )
    table = _by_level(term).reshape(-1, len(order))[:, order]
    return [f"features = {_lists(features)}", *_table_fields(table, term.weight)]


def _is_plain(model: Model) -> bool:
    """Whether e1071's form can hold the model."""
    if not model.terms or model.intercepts.any() or model.offsets.any():
        return False
    return all(len(term.features) == 1 and term.weight == 1 and _skips_missing(term) for term in model.terms)


def _classifier_fields(model: Model) -> list[str]:
    """Classes are in factor order, as R has them."""
    warn_of_rounded_codes(model.terms)
    order = model.factor_order
    singles = [_feature_fields(term, model.schema, order) for term in model.terms if len(term.features) == 1]
    vectors = {"counts": model.class_counts, "intercepts": model.intercepts, "offsets": model.offsets}
    fields = [
        f"classes = {code.strings(distinct_texts([plain(label) for label in model.classes[order]]))}",
        *(f"{name} = {code.numbers(values[order])}" for name, values in vectors.items()),
        f"features = {_lists(singles)}",
    ]
    if pairs := [_pair_fields(term, model.schema, order) for term in model.terms if len(term.features) == 2]:
        fields.append(f"pairs = {_lists(pairs)}")
    return fields


def to_r(model: Fitted) -> str:
    """A fitted model as the text of a base-R script that predicts from raw data.

    `snb.r.export_model` writes it to a file, and says how to use it.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, an `MDLPDiscretizer`, or the result of `snb.r.naive_bayes`.

    Examples
    --------
    >>> import snb
    >>> script = snb.export.to_r(snb.NaiveBayes().fit(*snb.datasets.load_example("iris")))
    >>> script.startswith("# A NaiveBayes model on 4 of 4 features")
    True
    """
    kind, fitted = type(model).__name__, getattr(model, "model_", None)
    if fitted is None and hasattr(model, "save"):
        raise ValueError(f"this {kind} is not fitted yet; call fit before exporting it")
    ending = ""
    if isinstance(fitted, Discretization):
        features = map(partial(column_fields, fitted.schema), fitted.schema.names, fitted.cuts)
        fields, use = [f"features = {_lists(features)}"], _DISCRETIZER_USE
    elif isinstance(fitted, Model):
        fields, use = _classifier_fields(fitted), _CLASSIFIER_USE
        if _is_plain(fitted):
            use, ending = use + _E1071_USE, "\nsnb_naive_bayes <- snb_as_e1071(snb_model)\n"
    else:
        raise ValueError(
            f"a {kind} cannot be exported: only snb's naive Bayes models and MDLPDiscretizer can"
        )
    names = fitted.schema.names
    fields = [f"columns = {code.strings(names)}", f"named = {code.logical(fitted.schema.named)}", *fields]
    if not fitted.schema.named and fitted.schema.labels is not None:
        fields.insert(2, "numbered = TRUE")
    if readings := readings_by_width(names, fitted.schema.layout):
        fields.insert(2, f"headerless = {code.call('list', map(code.strings, readings))}")
    header = _HEADER.format(
        kind=code.string(kind)[1:-1], used=len(fitted.columns), total=len(names), version=__version__, use=use
    )
    data = code.call("list", fields, one_a_line=True)
    files = (resources.files("snb.export").joinpath(name) for name in ("columns.R", "predict.R"))
    functions = "\n".join(file.read_text(encoding="ascii") for file in files)
    return f'{header}snb_model <- structure({data}, class = "snb_model")\n\n{functions}{ending}'
