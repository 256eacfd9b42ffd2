"""Keeping R within a time limit, by giving it fewer rows, columns and subsets."""

from __future__ import annotations

import contextlib
import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb.r._parity.session import RStoppedError, Session

_TRIAL_ROWS, _TRIAL_COLUMNS = 500, 6
_FEW_COLUMNS = 12  # rows are dropped until this many columns fit, so that there is a tree to check
_BEFORE_SCORING = 0.6  # of the limit; the rest is for the search's subsets


class Budget:
    """Costs are measured on a few rows and columns. `mdlp` is taken as quadratic in the rows, the rest as
    linear. The search repeats each earlier stage on two thirds of the rows, hence the factors below."""

    def __init__(self, limit: float | None, session: Session, X: pd.DataFrame, y: pd.Series) -> None:
        self.limit = math.inf if limit is None else limit
        self._session, self._width = session, min(X.shape[1], _FEW_COLUMNS)
        self._mdlp = self._pair = self._column = 0.0
        self._order = _stratified_order(y)
        self._classes = len(y.cat.categories)
        if limit is not None:
            rows = self._order[:_TRIAL_ROWS]
            self._measure(session, X.iloc[rows], y.iloc[rows])

    def _measure(self, session: Session, X: pd.DataFrame, y: pd.Series) -> None:
        n, numeric = len(y), X.select_dtypes("float")
        if numeric.shape[1]:
            with contextlib.suppress(RStoppedError):
                session.call("column_mdlp", numeric[numeric.nunique().idxmax()], y)
            self._mdlp = session.lap() / n**2
        bins = pd.DataFrame({j: pd.Categorical(np.arange(n) % (j + 2)) for j in range(_TRIAL_COLUMNS)})
        for _ in range(2):  # R compiles a function on its first calls
            session.call("information", bins)
            self._pair = session.lap() / (n * _TRIAL_COLUMNS**2)
            session.call("bayes", bins, y, 0)
            self._column = session.lap() / (n * _TRIAL_COLUMNS)

    def _cost(self, n: int, p: int, mdlp_seconds: float) -> float:
        return 1.6 * mdlp_seconds + n * (1.7 * self._pair * p * p + 1.5 * self._column * p)

    def rows(self) -> NDArray[np.intp]:
        """The rows to check: all, or as many as fit, drawn from every class."""
        n, least = len(self._order), max(_TRIAL_ROWS, 3 * self._classes)
        while n > least and not self.has_room(n, self._width, self._width * self._mdlp * n * n, spare=0):
            n = max(least, int(n * 0.9))
        return np.sort(self._order[:n])

    def has_room(self, n: int, p: int, mdlp_seconds: float, spare: int = 2) -> bool:
        """Whether `p` columns fit, given the time of their cut points. The first `spare` always do."""
        return p <= spare or self._cost(n, p, mdlp_seconds) <= _BEFORE_SCORING * self.limit

    @property
    def spent(self) -> bool:
        return self._session.total > self.limit


def _stratified_order(y: pd.Series) -> NDArray[np.intp]:
    """A fixed shuffle of the rows, every beginning of which holds the classes in proportion."""
    shuffled = np.random.default_rng(0).permutation(len(y))
    codes = y.cat.codes.iloc[shuffled]
    share = codes.groupby(codes.to_numpy()).cumcount().to_numpy() / np.bincount(codes)[codes.to_numpy()]
    return shuffled[np.argsort(share, kind="stable")]
