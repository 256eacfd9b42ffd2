"""MDLP as a scikit-learn transformer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from snb._binning.discretize import bin_numbers, discretize
from snb._data.frames import BinNumbers, native
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.levels import MISSING
from snb._data.libraries import to_polars
from snb._estimators.base import TableEstimator
from snb._estimators.sampling import training_sample
from snb._model.model import Discretization
from snb._runtime.arrays import Floats
from snb._runtime.threads import thread_count


class MDLPDiscretizer(TransformerMixin, TableEstimator):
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

    References
    ----------
    Fayyad, U. M. and Irani, K. B. (1993). Multi-interval discretization of continuous-valued attributes for
    classification learning. Proceedings of the 13th International Joint Conference on Artificial
    Intelligence.

    Examples
    --------
    >>> from snb import MDLPDiscretizer
    >>> from snb.datasets import load_example
    >>> MDLPDiscretizer().fit(*load_example("iris")).cut_points_[2]
    array([2.45, 4.75])
    """

    model_: Discretization

    def __init__(self, *, categorical: Categorical = "auto", n_jobs: int | None = None) -> None:
        self.categorical = categorical
        self.n_jobs = n_jobs

    def fit(self, X: TableLike, y: LabelsLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the cuts of each numeric column of `X`, given the labels `y`.

        `sample_weight` is how many rows each row stands for. A mean below 1 is scaled up to 1.
        """
        threads = thread_count(self.n_jobs)
        X = native(X)
        sample = training_sample(X, y, self.categorical, sample_weight)
        table = sample.table
        cuts = discretize(table, sample.y, len(sample.classes), threads=threads, weights=sample.weights).cuts
        gives_frame = None if table.is_numeric.all() else isinstance(X, pd.DataFrame)
        self.model_ = Discretization(table.schema, cuts, gives_frame)
        return self

    @property
    def cut_points_(self) -> list[Floats | None]:
        """The sorted cuts of each column; None if it is categorical."""
        check_is_fitted(self)
        return self.model_.cuts

    @cut_points_.setter
    def cut_points_(self, cuts: list[Floats | None]) -> None:
        self.model_ = replace(self.model_, cuts=cuts)

    def transform(self, X: TableLike) -> Any:
        """Bin `X`.

        Returns
        -------
        DataFrame or ndarray of shape (n_samples, n_features)
            For a frame, a pandas frame of categoricals, so that the next step does not take bins for
            numbers; categorical columns keep their levels. Otherwise floats, with levels numbered from 0
            too. A missing value or an unseen level is NaN. snb's estimators take either as categorical.

            If any column is categorical, the choice between the two follows what `fit` was given, so that
            the next step of a pipeline always gets the same levels.
        """
        X = native(X)
        (values, grid), schema = self._read(X), self._schema
        codes = [
            column if cuts is None else bin_numbers(column, cuts)
            for column, cuts in zip(values.values(), self.cut_points_, strict=True)
        ]
        gives_frame = (
            isinstance(X, pd.DataFrame) if self.model_.gives_frame is None else self.model_.gives_frame
        )
        if not gives_frame and self._output == "default":
            stacked = np.column_stack(codes)
            return np.where(stacked == MISSING, np.nan, stacked).view(BinNumbers)
        columns = {
            name: pd.Categorical.from_codes(column, _categories(cuts, levels), ordered=cuts is not None)
            for name, column, cuts, levels in zip(
                schema.names, codes, self.cut_points_, schema.levels, strict=True
            )
        }
        frame = pd.DataFrame(columns, index=getattr(grid, "index", None))
        return to_polars(frame) if self._output == "polars" else frame

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> NDArray[Any]:
        """The names of the columns that `transform` returns, which are those it was given."""
        return self._names_in(input_features)


def _categories(cuts: Floats | None, levels: tuple[Any, ...] | None) -> pd.Index:
    if cuts is None:
        return pd.Index(list(levels or ()), tupleize_cols=False)
    return pd.Index(np.arange(len(cuts) + 1))
