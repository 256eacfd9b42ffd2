"""A model that R fitted, as a `NaiveBayes`."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from snb._data.frames import require_unique
from snb._data.labels import Classes
from snb._data.schema import Schema
from snb._estimators.naive import NaiveBayes
from snb._model.model import assemble
from snb._model.scores import look_up
from snb._model.terms import Bins, Term, gaussian_term, skipping_missing
from snb._runtime.arrays import Floats
from snb._runtime.options import listed
from snb.r._saved_objects import SavedBayes, SavedColumn, SavedTable, read_bayes, read_mdlp, source_name

_INTERVAL = re.compile(r"[(\[](.+),(.+)\]")


def _without_empty_classes(saved: SavedBayes) -> SavedBayes:
    """An unused level of the class factor has tables of NaN, and is never predicted."""
    used = saved.counts > 0
    tables = [SavedTable(table.name, table.levels, table.values[used]) for table in saved.tables]
    return SavedBayes(np.array(saved.labels, dtype=object)[used].tolist(), saved.counts[used], tables)


def _probabilities(table: SavedTable) -> Floats:
    """A row a level. A class with no value at all gets equal probabilities, as in a fit."""
    if (table.values < 0).any() or np.isinf(table.values).any():
        raise ValueError(f"the table of column {table.name!r} is not valid")
    return np.where(np.isnan(table.values), 1 / max(table.values.shape[1], 1), table.values).T.copy()


def _table_term(name: str, bins: Bins, probabilities: Floats) -> Term:
    """R keeps no counts of rows, and skips a missing value."""
    if bins.cuts is not None and (np.diff(bins.cuts) <= 0).any():
        raise ValueError(f"the cut points of column {name!r} repeat")
    return Term((name,), (bins,), None, skipping_missing(probabilities))


def _gaussian(table: SavedTable, labels: list[str]) -> Term:
    undefined = ~np.isfinite(table.values).all(axis=1)
    if undefined.any():
        raise ValueError(
            f"column {table.name!r} has no mean or standard deviation in class "
            f"{labels[undefined.argmax()]!r}, so R's own probabilities are NA; refit without that column, "
            "or with snb.NaiveBayes"
        )
    return gaussian_term(table.name, table.values[:, 0].copy(), table.values[:, 1].copy())


def _bin_of(level: str, cuts: Floats) -> int | None:
    """The bin from 0 that a level numbers."""
    return int(level) - 1 if level.isdecimal() and 1 <= int(level) <= len(cuts) + 1 else None


def _are_intervals(levels: list[str], cuts: Floats) -> bool:
    """Whether these are the labels of `cut(x, c(-Inf, cuts, Inf))`, which have three digits or more."""
    found = [match for level in levels if (match := _INTERVAL.fullmatch(level))]
    try:
        tops = [float(match[2]) for match in found[:-1]]
    except ValueError:
        return False
    return len(found) == len(levels) == len(cuts) + 1 and np.allclose(tops, cuts, rtol=0.006, atol=0)


def _binned(table: SavedTable, cuts: Floats) -> Term:
    levels = table.levels or []
    bins = list(range(len(levels))) if _are_intervals(levels, cuts) else [_bin_of(x, cuts) for x in levels]
    if None in bins:
        raise ValueError(
            f"column {table.name!r} has the levels {listed(levels)} in the model, which are not the "
            f"{len(cuts) + 1} bins of the mdlp result; were they made from the same data?"
        )
    probabilities = np.ones((len(cuts) + 1, len(table.values)))  # a bin that the model never saw is skipped
    probabilities[np.array(bins, dtype=np.intp)] = _probabilities(table)
    return _table_term(table.name, Bins(cuts), probabilities)


def _fitted_on_bins(mean: Floats, counts: Floats, column: SavedColumn) -> bool:
    """Whether a Gaussian describes the column's bin numbers, not its raw values."""
    if counts.sum() == len(column.bins):
        return bool(abs(counts @ mean / counts.sum() - column.bins.mean()) < 1e-9)
    # On other rows, the sum of each class's bin numbers must still be a whole number.
    totals = counts * mean
    in_range = ((mean >= 1) & (mean <= len(column.cuts) + 1)).all()
    return bool(in_range and np.allclose(totals, np.rint(totals), rtol=0, atol=1e-6))


def _densities_of_bins(term: Term, cuts: Floats) -> Term:
    (name,) = term.features
    log_densities, _ = look_up(term, {name: np.arange(1.0, len(cuts) + 2)})
    return _table_term(name, Bins(cuts), np.exp(log_densities))


def _syntactic(name: str) -> str:
    """Roughly `make.names`, which `data.frame` may have applied on one side only."""
    return re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", name))


def _paired(saved: SavedBayes, columns: dict[str, SavedColumn]) -> list[SavedColumn | None]:
    names = {table.name for table in saved.tables}
    spare = {_syntactic(name): column for name, column in columns.items() if name not in names}
    return [columns.get(table.name) or spare.get(_syntactic(table.name)) for table in saved.tables]


def _terms(saved: SavedBayes, columns: dict[str, SavedColumn]) -> list[Term]:
    terms: list[Term] = []
    gaussian_bins, gaussian_raw = [], []
    for table, column in zip(saved.tables, _paired(saved, columns), strict=True):
        if table.levels is not None:
            terms.append(
                _table_term(table.name, Bins(levels=tuple(table.levels)), _probabilities(table))
                if column is None
                else _binned(table, column.cuts)
            )
            continue
        term = _gaussian(table, saved.labels)
        if column is not None and _fitted_on_bins(table.values[:, 0], saved.counts, column):
            term = _densities_of_bins(term, column.cuts)
            gaussian_bins.append(table.name)
        elif column is not None:
            gaussian_raw.append(table.name)
        terms.append(term)
    if columns and not any(term.mean is None and term.bins[0].cuts is not None for term in terms):
        raise ValueError(
            f"the model was not fitted on the bins of any column of the mdlp result ({listed(columns)}); "
            "give the result that belongs to it, or none"
        )
    if gaussian_bins:
        _warn(
            f"R took the bin numbers of {listed(gaussian_bins)} as Gaussian, as they were not made factors; "
            "the loaded model does the same"
        )
    if gaussian_raw:
        _warn(f"the model was fitted on the raw values of {listed(gaussian_raw)}, so their cuts are not used")
    if not columns and all(_looks_binned(table) for table in saved.tables):
        _warn("every column has the levels 1, 2, ...; if they are bins, give the mdlp result too")
    return terms


def _looks_binned(table: SavedTable) -> bool:
    return table.levels == [str(i + 1) for i in range(table.values.shape[1])]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def load_model(naive_bayes_rds: Any, mdlp: Any = None) -> NaiveBayes:
    """Load a model of R's `e1071::naiveBayes` as a classifier of raw data. R need not be installed.

    Parameters
    ----------
    naive_bayes_rds : path or rpy2 object
        The model, written by `saveRDS`, or by `save` in a workspace that holds only one.
    mdlp : path or rpy2 object, optional
        The `discretization::mdlp` result whose bins the model was fitted on. Its columns are matched to the
        model's by name; the model's other columns are taken as they are.

    Returns
    -------
    NaiveBayes
        Fitted, with R's tables as they are and the classes as text. R does not keep `laplace` as a number,
        so that option shows its default.

    Examples
    --------
    >>> from snb import r
    >>> model = r.load_model("naive_bayes.rds", mdlp="mdlp.rds")  # doctest: +SKIP
    >>> model.save("model.json")  # doctest: +SKIP
    """
    saved = _without_empty_classes(read_bayes(naive_bayes_rds))
    columns = {} if mdlp is None else read_mdlp(mdlp)
    names = [table.name for table in saved.tables]
    try:
        require_unique(names, "the model")
        terms = _terms(saved, columns)
        schema = Schema(names, [term.bins[0].levels for term in terms], named=True)
        # A prior that the user set by hand need not be whole numbers.
        whole = (saved.counts == np.rint(saved.counts)).all()
        counts, intercepts = (
            (saved.counts, None) if whole else (np.ones(len(saved.counts)), np.log(saved.counts))
        )
        classes = Classes(np.array(saved.labels, dtype=object))
        estimator = NaiveBayes(discretize=mdlp is not None)
        estimator.model_ = assemble(schema, classes, counts.astype(np.int64), terms, intercepts)
    except ValueError as error:
        raise ValueError(f"{source_name(naive_bayes_rds)}: {error}") from None
    return estimator
