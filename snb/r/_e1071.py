"""`naiveBayes` of R's e1071 package."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import column_names
from snb._data.labels import learn_labels
from snb._data.levels import plain
from snb._data.table import learn_table
from snb._model.counting import e1071_terms, plain_model
from snb._model.model import Model
from snb._model.scores import class_scores, decide, read_values
from snb._model.terms import Term
from snb._rcompat.probabilities import posteriors
from snb._runtime.options import listed, non_negative, one_of
from snb.r._arguments import as_frame, scalar


class NaiveBayesResult:
    """A fitted model.

    Attributes
    ----------
    levels : list
        The classes, in factor order.
    apriori : Series
        Their counts.
    tables : dict of DataFrame
        For each column, a row a class: each level's probability, or the mean and standard deviation.
    """

    def __init__(self, model: Model) -> None:
        self.model_ = model
        self.levels = [plain(label) for label in model.classes[model.factor_order]]
        self.apriori = pd.Series(model.class_counts[model.factor_order], index=self.levels)
        self.tables = {term.features[0]: self._table(term) for term in model.terms}

    def _table(self, term: Term) -> pd.DataFrame:
        order = self.model_.factor_order
        if term.mean is not None and term.sd is not None:
            return pd.DataFrame({"mean": term.mean[order], "sd": term.sd[order]}, index=self.levels)
        return pd.DataFrame(term.probabilities[:-1, order].T, self.levels, list(term.bins[0].levels or ()))

    def predict(self, newdata: Any, type: str = "class") -> Any:
        """A Categorical of classes, or with `type="raw"` a DataFrame of posteriors, a column a class."""
        type = one_of("type", scalar(type), ("class", "raw"))
        frame, schema, model = as_frame(newdata, "x"), self.model_.schema, self.model_
        given = column_names(frame) if schema.named else None
        if given is not None and (absent := [name for name in schema.names if name not in given]):
            warnings.warn(f"newdata lacks the columns {listed(absent)}, which are skipped", stacklevel=2)
            model = replace(model, terms=tuple(term for term in model.terms if term.features[0] in given))
        scores = class_scores(
            model, read_values(schema, model.columns, frame, "the model", "newdata"), len(frame)
        )
        if type == "raw":
            return pd.DataFrame(
                posteriors(scores[:, model.factor_order]), index=frame.index, columns=self.levels
            )
        return pd.Categorical.from_codes(np.argsort(model.factor_order)[decide(model, scores)], self.levels)


def naive_bayes(x: Any, y: Any, laplace: float = 0) -> NaiveBayesResult:
    """Fit naive Bayes to the columns of `x` and the classes `y`. Numbers, integers included, are Gaussian.

    Examples
    --------
    >>> from snb import r
    >>> model = r.naive_bayes({"sky": ["sun", "sun", "rain"]}, ["out", "out", "in"])
    >>> model.predict({"sky": ["rain"]}).tolist()
    ['in']
    """
    table = learn_table(as_frame(x, "x"))
    numbers, classes = learn_labels(y, table.n_rows, as_r=True)
    terms = e1071_terms(table, numbers, len(classes), non_negative("laplace", scalar(laplace)))
    return NaiveBayesResult(plain_model(table.schema, classes, numbers, terms))
