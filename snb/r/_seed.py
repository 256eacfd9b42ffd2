"""R's `set.seed`, and the functions of R and caret that draw from its stream."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.frames import native
from snb._data.inputs import LabelsLike
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Floats, Ints
from snb._runtime.limits import require_memory
from snb._runtime.options import flag, fraction, whole_number
from snb.r._arguments import as_vector, count, numeric_column, scalar
from snb.r._strata import strata
from snb.r._weighted_draws import weighted_draws

_LARGEST_POPULATION = 2**52  # a double holds every whole number up to here
_MOST_BREAKS = 5  # unless told otherwise, caret balances a numeric outcome over its quartiles at most


def _weights(prob: ArrayLike, n: int, size: int, replace: bool) -> Floats:
    weights = numeric_column(as_vector(prob, "prob"), "prob")
    if len(weights) != n:
        raise ValueError(f"prob has {len(weights)} weights, but the population has {n} items")
    if len(bad := np.flatnonzero(~((weights >= 0) & np.isfinite(weights)))):
        raise ValueError(
            f"prob is {weights[bad[0]]} at position {bad[0]}; weights must be finite and at least 0"
        )
    needed, positive = 1 if replace else max(size, 1), np.count_nonzero(weights)
    if positive < needed:
        raise ValueError(f"prob has {positive} weights above 0, and the sample needs {needed}")
    return weights


def _is_count(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 1 <= float(value) < math.inf


class Generator(RandomStream):
    """The random numbers of an R session after `set.seed`. Each call moves the stream on as R's does."""

    def runif(self, n: int, min: float = 0.0, max: float = 1.0) -> Floats:
        """Draw `n` uniform numbers between `min` and `max`."""
        return super().runif(int(count("n", n)), scalar(min), scalar(max))

    def sample(  # type: ignore[override]
        self,
        x: int | LabelsLike | None = None,
        size: float | None = None,
        replace: bool = False,
        prob: ArrayLike | None = None,
        *,
        n: int | None = None,
    ) -> Any:
        """Draw `size` items of `x`; by default, a permutation.

        Parameters
        ----------
        x : number or vector
            A number stands for 1, 2, ..., x. As in R, so does a vector of one number that is at least 1.
        size : float, optional
            Its fraction is dropped, as in R: 0.7 * 90 is 62.99999999999999, and gives 62 items.
        replace : bool
        prob : array-like, optional
            A weight for each item. They need not sum to 1.
        n : int, optional
            Another name for a number `x`.

        Returns
        -------
        ndarray, or a Series or Categorical if `x` is one
        """
        if (x is None) == (n is None):
            raise ValueError("give the population once, as x")
        given = scalar(n if x is None else x)
        if isinstance(given, bool) or (np.ndim(given) == 0 and not isinstance(given, str)):
            return self._positions(count("x" if n is None else "n", given), size, replace, prob)
        items = as_vector(given, "x")
        if len(items) == 1 and items.dtype != "category" and _is_count(items.iloc[0]):
            return self._positions(float(items.iloc[0]), size, replace, prob)
        drawn = items.iloc[self._positions(len(items), size, replace, prob) - 1]
        if isinstance(given, pd.Series):
            return drawn
        return drawn.array if isinstance(given, pd.Categorical) else drawn.to_numpy(copy=True)

    def _positions(self, n: float, size: Any, replace: Any, prob: Any) -> Ints:
        """R's `sample.int`."""
        size = n if scalar(size) is None else count("size", size)
        replace = scalar(replace)
        if np.ndim(replace) or replace not in (0, 1, None):
            raise ValueError(f"replace must be True or False, not {replace!r}; weights go in prob")
        replace = bool(replace)
        if n > _LARGEST_POPULATION:
            raise ValueError(f"the population ({n:g}) is larger than 2^52")
        require_memory(8.0 * size, f"a sample of {size:,.0f}")
        if native(prob) is None:
            return super().sample(n, size, replace)
        weights = _weights(prob, int(n), int(size), replace)
        return weighted_draws(self._state, weights, int(size), replace) + 1

    def create_data_partition(
        self, y: LabelsLike, p: float = 0.5, *, times: int = 1, list: bool = False, groups: int | None = None
    ) -> Any:
        """caret's `createDataPartition`: training rows, drawn within each class of `y`.

        Parameters
        ----------
        y : vector
            Numbers, integers included, are classed by their quantiles; make class codes a categorical.
        p : float
            The share of each class to draw, rounded up.
        times : int
            The number of partitions.
        list : bool
            True gives a list of partitions, as R does by default.
        groups : int, optional
            The number of quantiles of a numeric `y`, its least and greatest value included. The default is
            5, or the number of rows if that is less.

        Returns
        -------
        ndarray of shape (rows,), or (rows, times) for several partitions
            Ascending row numbers from 1, so the training rows are `frame.iloc[rows - 1]`.
        """
        outcome, p = as_vector(y, "y"), fraction("p", scalar(p), one_allowed=True)
        times, as_list = whole_number("times", scalar(times)), flag("list", scalar(list))
        if len(outcome) < 2:
            raise ValueError("y needs at least two values to be partitioned")
        n_breaks = (
            min(_MOST_BREAKS, len(outcome))
            if groups is None
            else max(2, whole_number("groups", scalar(groups)))
        )
        classes = strata(outcome, n_breaks, by_label=False)
        partitions = [
            np.sort(np.concatenate([self._share(rows, p) for rows in classes])) + 1 for _ in range(times)
        ]
        if as_list:
            return partitions
        return partitions[0] if times == 1 else np.column_stack(partitions)

    def _share(self, rows: Ints, p: float) -> Ints:
        """A class of one row goes to training without a draw."""
        return rows if len(rows) == 1 else rows[super().sample(len(rows), math.ceil(len(rows) * p)) - 1]

    def create_folds(self, y: LabelsLike, k: int = 10, list: bool = True, return_train: bool = False) -> Any:
        """caret's `createFolds`: `k` folds, each with its share of every class of `y`.

        Parameters
        ----------
        y : vector
            Numbers, integers included, are classed by their quantiles; make class codes a categorical.
        k : int
            With no more rows than that, each row is a fold.
        list : bool
            False gives each row's fold number, from 1, in place of the list.
        return_train : bool
            True lists the rows outside each fold.

        Returns
        -------
        list of ndarray
            Each fold's ascending row numbers, from 1. A fold that got no row is left out.
        """
        outcome, k = as_vector(y, "y"), whole_number("k", scalar(k))
        as_list, outside = flag("list", scalar(list)), flag("return_train", scalar(return_train))
        if not len(outcome):
            raise ValueError("y is empty")
        if outcome.isna().any():
            raise ValueError(
                f"y is missing at position {outcome.isna().to_numpy().argmax()}; drop those rows"
            )
        classes = strata(outcome, min(max(len(outcome) // k, 2), _MOST_BREAKS), by_label=True)
        fold = np.arange(1, len(outcome) + 1)
        if k < len(outcome):
            for rows in classes:
                fold[rows] = self._deal(len(rows), k)
        if not as_list:
            return fold
        return [np.flatnonzero(fold != each if outside else fold == each) + 1 for each in np.unique(fold)]

    def _deal(self, n: int, k: int) -> Ints:
        """Fold numbers for `n` rows: every fold equally often, and random folds for the rows left over."""
        rounds, left_over = divmod(n, k)
        extra = super().sample(k, left_over)
        if not rounds:
            return extra
        return np.concatenate([np.tile(np.arange(1, k + 1), rounds), extra])[super().sample(n) - 1]


def set_seed(seed: int) -> Generator:
    """A generator that draws what R does after `set.seed(seed)`.

    Returns
    -------
    generator
        With `runif(n, min, max)`, `sample(x, size, replace, prob)`, and caret's
        `create_data_partition(y, p, times=, list=, groups=)` and `create_folds(y, k, list, return_train)`.
        Row numbers count from 1.

    Examples
    --------
    >>> from snb import r
    >>> r.set_seed(42).sample(10, 4)
    array([ 1,  5, 10,  8])
    >>> len(r.set_seed(1).create_data_partition(list("aaaabbbbbb"), p=0.5))
    5
    """
    return Generator(scalar(seed))
