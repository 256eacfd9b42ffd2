"""MDLP as a scikit-learn transformer."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from snb._binning.discretize import bin_numbers, discretize
from snb._data.frames import as_grid, native
from snb._data.levels import MISSING
from snb._estimators.base import Saveable, TableEstimator, training_data
from snb._runtime.arrays import Floats
from snb._runtime.threads import thread_count


class MDLPDiscretizer(TransformerMixin, Saveable, TableEstimator):
    """Supervised binning with the cut points of R's `discretization::mdlp`.

    Bins are numbered from 0 and closed on the right, and the outer ones are unbounded. Missing values are
    left out of the fit and stay missing.

    Parameters
    ----------
    categorical : "auto", list of names or positions, or mask, default "auto"
        Columns to leave unbinned, besides those of text, category or boolean type.
    n_jobs : int, optional
        Threads; None is one and -1 all cores.

    Attributes
    ----------
    cut_points_ : list of ndarray
        The sorted cuts of each column: empty if it has none, and None if it is categorical.

    Examples
    --------
    >>> from snb import MDLPDiscretizer
    >>> from snb.datasets import load_example
    >>> MDLPDiscretizer().fit(*load_example("iris")).cut_points_[2]
    array([2.45, 4.75])
    """

    _saved: ClassVar[dict[str, str]] = {"columns": "_schema", "cut_points": "cut_points_"}

    def __init__(self, *, categorical: Any = "auto", n_jobs: int | None = None) -> None:
        self.categorical = categorical
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Find the cuts of each numeric column of `X`, given the labels `y`."""
        threads = thread_count(self.n_jobs)
        table, numbers, classes = training_data(X, y, self.categorical)
        self.cut_points_ = discretize(table, numbers, len(classes), threads=threads).cuts
        self._schema = table.schema
        return self

    def transform(self, X: Any) -> Any:
        """Bin `X`.

        Returns
        -------
        DataFrame or ndarray of shape (n_samples, n_features)
            For a frame, a pandas frame of categoricals, so that the next step does not take bins for
            numbers; categorical columns keep their levels. Otherwise floats, with levels numbered from 0
            too. A missing value or an unseen level is NaN.
        """
        check_is_fitted(self)
        X = native(X)
        grid, schema = as_grid(X), self._schema
        values = schema.read(grid, range(len(schema.names)), type(self).__name__)
        codes = [
            v if cuts is None else bin_numbers(v, cuts)
            for v, cuts in zip(values, self.cut_points_, strict=True)
        ]
        if not isinstance(X, pd.DataFrame):
            stacked = np.column_stack(codes)
            return np.where(stacked == MISSING, np.nan, stacked)
        columns = {
            name: pd.Categorical.from_codes(column, _categories(cuts, levels), ordered=cuts is not None)
            for name, column, cuts, levels in zip(
                schema.names, codes, self.cut_points_, schema.levels, strict=True
            )
        }
        return pd.DataFrame(columns, index=grid.index)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the columns that `transform` returns, which are those it was given."""
        return self._names_in(input_features)

    def _check_loaded(self) -> None:
        for name, cuts, levels in zip(self._schema.names, self.cut_points_, self._schema.levels, strict=True):
            if (cuts is None) == (levels is None) or (
                cuts is not None and any(a >= b for a, b in pairwise(cuts))
            ):
                raise ValueError(f"the cut points of column {name!r} are not valid")


def _categories(cuts: Floats | None, levels: tuple[Any, ...] | None) -> pd.Index:
    if cuts is None:
        return pd.Index(list(levels or ()), tupleize_cols=False)
    return pd.Index(np.arange(len(cuts) + 1))
