"""`naiveBayes` of R's e1071 package."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import column_names, native, require_unique
from snb._data.inputs import LabelsLike, TableLike
from snb._data.labels import as_labels, learn_labels
from snb._data.levels import plain
from snb._data.table import learn_table
from snb._model.counting import e1071_terms
from snb._model.model import Model, assemble
from snb._model.scores import highest, read_values
from snb._model.terms import Term, skipping_missing
from snb._rcompat.probabilities import FLOOR, add_term, exact_log, normal_density, posteriors
from snb._runtime.arrays import Floats
from snb._runtime.options import listed, non_negative
from snb.r._arguments import abbreviated, as_frame, numeric_column, scalar
from snb.r._formula import read_formula
from snb.r._printing import table_text, vector_text


def _likelihoods(term: Term, values: Any, threshold: float, eps: float) -> Floats:
    """What a term gives each row and class, with `threshold` for a probability or deviation up to `eps`."""
    if term.mean is None or term.sd is None:
        likelihoods = term.probabilities[values]
    else:
        sd = np.where(term.sd <= eps, threshold, term.sd)
        if not sd.all():
            raise ValueError(
                f"column {term.features[0]!r} has a deviation of 0, so threshold must be above 0"
            )
        likelihoods = normal_density(values, term.mean, sd)
        likelihoods[np.isnan(values)] = 1.0
    return np.where(likelihoods <= eps, threshold, likelihoods)


def _scores(model: Model, frame: pd.DataFrame, threshold: float, eps: float) -> Floats:
    """The prior plus the log likelihoods, of shape (rows, classes), summed as R sums them."""
    values = read_values(model.schema, model.columns, frame, "the model", "newdata")
    high, low = np.zeros((2, len(frame), len(model.classes)))
    ruled_out = np.zeros(high.shape, dtype=bool)
    for term in model.terms:
        likelihoods = _likelihoods(term, values[term.features[0]], threshold, eps)
        ruled_out |= likelihoods == 0
        logs = exact_log(np.where(likelihoods == 0, 1.0, likelihoods))  # the sums take only finite numbers
        add_term(logs, np.arange(len(frame), dtype=np.int32), high, low)
    return np.where(ruled_out, -np.inf, model.prior + (high + low))


class NaiveBayesResult:
    """A fitted model. As in R, `predict` and `export_model` follow an edit of `apriori` or of a table.

    Attributes
    ----------
    levels : list
        The classes, in factor order.
    apriori : Series
        Their counts. For another prior, assign counts or shares: a list in that order, or a dict by class.
    tables : dict of DataFrame
        For each column, a row a class: each level's probability, or the mean and standard deviation.
    """

    def __init__(self, model: Model, dtype: pd.CategoricalDtype | None = None) -> None:
        self._fitted = model
        self.levels = [plain(label) for label in model.classes[model.factor_order]]
        self._dtype = pd.CategoricalDtype(self.levels) if dtype is None else dtype
        self.apriori = pd.Series(model.class_counts[model.factor_order], index=self.levels)
        self.tables = {term.features[0]: self._table(term) for term in model.terms}

    def _table(self, term: Term) -> pd.DataFrame:
        order = self._fitted.factor_order
        if term.mean is not None and term.sd is not None:
            return pd.DataFrame({"mean": term.mean[order], "sd": term.sd[order]}, index=self.levels)
        return pd.DataFrame(term.probabilities[:-1, order].T, self.levels, list(term.bins[0].levels or ()))

    def _prior(self) -> Floats:
        """`apriori` as it now stands, in factor order."""
        prior = pd.Series(native(self.apriori))
        # A Series is matched by class, unless its index only counts and the classes are something else.
        if isinstance(self.apriori, dict | pd.Series):
            if set(prior.index) == set(self.levels):
                prior = prior.reindex(self.levels)
            elif list(prior.index) != list(range(len(prior))):
                raise ValueError(
                    f"apriori names {listed(prior.index)}, but the classes are {listed(self.levels)}"
                )
        weights = numeric_column(prior, "apriori")
        if len(weights) != len(self.levels) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(
                f"apriori must be {len(self.levels)} numbers of at least 0, not {listed(weights)}"
            )
        if not weights.any():
            raise ValueError("apriori is 0 for every class")
        return weights

    def _edited(self, term: Term) -> Term:
        """The term with its table as that now stands."""
        name, bins = term.features[0], term.bins[0]
        table, columns = self.tables[name], ["mean", "sd"] if bins.levels is None else list(bins.levels)
        if isinstance(table, pd.DataFrame) and (list(table.index), list(table)) != (self.levels, columns):
            table = table.reindex(index=self.levels, columns=columns)
        values = np.asarray(table, dtype=np.float64)
        shape = (len(self.levels), len(columns))
        if values.shape != shape or not ((values[:, 1:] if bins.levels is None else values) >= 0).all():
            raise ValueError(
                f"the table of {name!r} must have the rows {listed(self.levels)} and the columns "
                f"{listed(columns)}, with no missing or negative probability or deviation"
            )
        by_class = values[np.argsort(self._fitted.factor_order)].T.copy()
        if bins.levels is None:
            if not np.isfinite(by_class[0]).all():
                raise ValueError(f"the table of {name!r} has a mean that is not finite")
            return replace(term, mean=by_class[0], sd=by_class[1])
        return replace(term, probabilities=skipping_missing(by_class))

    @property
    def model_(self) -> Model:
        """The model that `apriori` and `tables` now describe."""
        model = self._fitted
        if unknown := [name for name in self.tables if name not in model.schema.positions]:
            raise ValueError(f"tables has {listed(unknown)}, which the model was not fitted on")
        terms = tuple(self._edited(term) for term in model.terms if term.features[0] in self.tables)
        prior = self._prior()[np.argsort(model.factor_order)]
        if np.array_equal(prior, model.class_counts):
            return replace(model, terms=terms)
        counts = (prior > 0).astype(np.int64)
        return replace(
            model, terms=terms, class_counts=counts, intercepts=exact_log(np.where(counts, prior, 1.0))
        )

    def predict(
        self, newdata: TableLike, type: str = "class", threshold: float = FLOOR, eps: float = 0
    ) -> Any:
        """A Categorical of classes, or with `type="raw"` a DataFrame of posteriors, a column a class.

        If the class was categorical, the result has its dtype, ordered or not.

        `threshold` takes the place of each probability, density and standard deviation that is at most
        `eps`. A threshold of 0 can rule out every class for a row, whose answer is then missing.
        """
        type = abbreviated("type", type, ("class", "raw"))
        threshold, eps = non_negative("threshold", scalar(threshold)), non_negative("eps", scalar(eps))
        frame, model = as_frame(newdata, "x"), self.model_
        given = column_names(frame) if model.schema.named else None
        used = [term.features[0] for term in model.terms]
        if given is not None and (absent := [name for name in used if name not in given]):
            warnings.warn(f"newdata lacks the columns {listed(absent)}, which are skipped", stacklevel=2)
            model = replace(model, terms=tuple(term for term in model.terms if term.features[0] in given))
        scores = _scores(model, frame, threshold, eps)
        possible = scores.max(axis=1) > -np.inf
        if type == "raw":
            raw = np.where(possible[:, None], posteriors(scores[:, model.factor_order]), np.nan)
            return pd.DataFrame(raw, index=frame.index, columns=self.levels)
        codes = np.argsort(model.factor_order)[highest(scores, model.factor_order)]
        return pd.Categorical.from_codes(np.where(possible, codes, -1), dtype=self._dtype)

    def __repr__(self) -> str:
        prior = pd.Series(self._prior(), self.levels)
        tables = [
            table_text(self._table(term), "Y", term.features[0], by_column=term.mean is not None)
            for term in self.model_.terms
        ]
        head = f"Naive Bayes classifier\n\nA-priori probabilities:\nY\n{vector_text(prior / prior.sum())}"
        return f"{head}\n\nConditional probabilities:\n" + "\n\n".join(tables)


def _by_formula(formula: str, data: Any) -> tuple[pd.DataFrame, pd.Series]:
    if data is None:
        raise ValueError(f"the formula {formula!r} needs data, a frame with its columns")
    frame = as_frame(data, "data")
    names = [str(name) for name in frame.columns]
    require_unique(names, "data")
    response, features = read_formula(formula, names)
    frame = frame.set_axis(names, axis=1)
    return frame[features], frame[response]


def naive_bayes(
    x: TableLike | str,
    y: LabelsLike | TableLike | None = None,
    laplace: float = 0,
    *,
    data: TableLike | None = None,
) -> NaiveBayesResult:
    """Fit naive Bayes to the columns of `x` and the classes `y`. Numbers, integers included, are Gaussian.

    Parameters
    ----------
    x : frame, matrix or formula
        A formula is text such as "Species ~ .", "y ~ . - id" or "factor(y) ~ age + `blood group`".
    y : vector
        The classes. After a formula, this place takes `data`.
    laplace : float
        Added to every count.
    data : frame, optional
        The columns that the formula names.

    Returns
    -------
    model
        With `apriori`, `tables`, `levels` and `predict(newdata, type="class", threshold=0.001, eps=0)`.
        It prints its tables.

    Examples
    --------
    >>> from snb import r
    >>> days = {"sky": ["sun", "sun", "rain"], "play": ["out", "out", "in"]}
    >>> model = r.naive_bayes("play ~ .", data=days)
    >>> model.predict({"sky": ["rain"]}).tolist()
    ['in']
    """
    x = scalar(x)
    if isinstance(x, str):
        if y is not None and data is not None:
            raise ValueError("a formula takes its classes from data, so y must not be given too")
        x, y = _by_formula(x, y if data is None else data)
    elif data is not None:
        raise ValueError("data goes with a formula, as in naive_bayes('y ~ .', data=frame)")
    table = learn_table(as_frame(x, "x"))
    labels = as_labels(y, table.n_rows)
    if pd.api.types.infer_dtype(labels) == "boolean":  # a logical has both levels, even if one has no row
        labels = pd.Series(labels).astype(pd.CategoricalDtype([False, True]))
    numbers, classes = learn_labels(labels, table.n_rows, as_r=True)
    terms = e1071_terms(table, numbers, len(classes), non_negative("laplace", scalar(laplace)))
    dtype = labels.dtype if isinstance(labels.dtype, pd.CategoricalDtype) else None
    counts = np.bincount(numbers, minlength=len(classes))  # 0 for an unused level
    return NaiveBayesResult(assemble(table.schema, classes, counts, terms), dtype)
