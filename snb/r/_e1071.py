"""`naiveBayes` of R's e1071 package."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import column_names
from snb._data.labels import Classes, learn_labels
from snb._data.table import Schema, learn_table
from snb._model.counting import fit_gaussian
from snb._model.model import BayesModel, GaussianTerm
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

    def __init__(self, schema: Schema, classes: Classes, model: BayesModel) -> None:
        self._schema, self._classes, self._model = schema, classes, model
        self.levels = classes.values
        self.apriori = pd.Series(model.class_counts, index=self.levels)
        self.tables = {
            schema.names[term.column]: (
                pd.DataFrame({"mean": term.mean, "sd": term.sd}, index=self.levels)
                if isinstance(term, GaussianTerm)
                else pd.DataFrame(term.probabilities.T, self.levels, list(schema.levels[term.column] or ()))
            )
            for term in model.terms
        }

    def predict(self, newdata: Any, type: str = "class") -> Any:
        """A Categorical of classes, or with `type="raw"` a DataFrame of posteriors, a column a class."""
        type = one_of("type", scalar(type), ("class", "raw"))
        frame, schema, model = as_frame(newdata, "x"), self._schema, self._model
        given = column_names(frame) if schema.named else None
        if given is not None and (absent := [name for name in schema.names if name not in given]):
            warnings.warn(f"newdata lacks the columns {listed(absent)}, which are skipped", stacklevel=2)
            model = replace(model, terms=[t for t in model.terms if schema.names[t.column] in given])
        scores = model.scores(schema.read(frame, model.columns, "the model", "newdata"), len(frame))
        if type == "raw":
            return pd.DataFrame(posteriors(scores), index=frame.index, columns=self.levels)
        return pd.Categorical.from_codes(np.asarray(model.decide(scores)), self.levels)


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
    model = fit_gaussian(table, numbers, len(classes), non_negative("laplace", scalar(laplace)))
    return NaiveBayesResult(table.schema, classes, model)
