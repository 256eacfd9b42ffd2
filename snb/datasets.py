"""The paper's two simulations, and small real data sets to try things on."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from snb._data.inputs import Seed
from snb._runtime.arrays import Floats
from snb._runtime.limits import require_memory
from snb._runtime.options import one_of, whole_number

__all__ = ["load_example", "make_blocks", "make_correlated_pair"]

_EXAMPLES = ("breast_cancer", "wine", "iris")


def load_example(name: str) -> tuple[pd.DataFrame, pd.Series]:
    """Load one of the UCI data sets that come with scikit-learn. Nothing is downloaded.

    Parameters
    ----------
    name : {"breast_cancer", "wine", "iris"}
        The data set.

    Returns
    -------
    X : DataFrame of shape (n_samples, n_features)
        Numeric features, named as in scikit-learn with underscores for spaces.
    y : Series of shape (n_samples,)
        The classes, as text.

    Examples
    --------
    >>> from snb.datasets import load_example
    >>> X, y = load_example("breast_cancer")
    >>> X.shape, X.columns[0], sorted(set(y))
    ((569, 30), 'mean_radius', ['benign', 'malignant'])
    """
    from sklearn import datasets

    data = getattr(datasets, "load_" + one_of("name", name, _EXAMPLES))()
    X = pd.DataFrame(data.data, columns=[str(column).replace(" ", "_") for column in data.feature_names])
    return X, pd.Series(data.target_names[data.target].tolist(), name="class")


def make_correlated_pair(
    n_samples: int = 2000, *, rho: float = 0.95, means: ArrayLike | None = None, random_state: Seed = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate four normal features, of which two are correlated (section 2.2 of the paper).

    The two classes are equally likely. Within a class each feature has variance 1 (the paper gives
    none), and the features are independent except for X1 and X2.

    Parameters
    ----------
    n_samples : int, default=2000
        The number of rows.
    rho : float, default=0.95
        The correlation of X1 and X2 within a class, from -1 to 1.
    means : array-like of shape (2, 4), default=None
        The features' means, a row a class. By default they are drawn uniformly from 1 to 7.
    random_state : int, RandomState or Generator, default=None
        Fixes the means and the rows.

    Returns
    -------
    X : DataFrame of shape (n_samples, 4)
        The columns X1 to X4.
    y : Series of shape (n_samples,)
        The classes, 0 and 1.

    Notes
    -----
    Another seed draws other means. For fresh rows of the same population, ask for more rows and split
    them: rows are independent, and a seed gives the same first rows whatever `n_samples` is.

    Examples
    --------
    >>> from snb.datasets import make_correlated_pair
    >>> X, y = make_correlated_pair(random_state=0)
    >>> X[y == 0].corr().loc["X1"].abs().gt(0.9).tolist()
    [True, True, False, False]
    """
    n_samples = whole_number("n_samples", n_samples)
    rho = _correlation(rho, least=-1)
    given = None if means is None else _class_means(means)
    generator = _generator(random_state)
    drawn = generator.uniform(1, 7, (2, 4))
    _require_room(n_samples, 4)
    draws = generator.standard_normal((n_samples, 5))
    X, y = draws[:, :4], (draws[:, 4] > 0).astype(np.int64)
    X[:, 1] = rho * X[:, 0] + math.sqrt(1 - rho**2) * X[:, 1]
    return _labelled(X + (drawn if given is None else given)[y], y)


def make_blocks(
    n_samples: int = 2000, n_features: int = 100, *, rho: float = 0.5, random_state: Seed = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate two blocks of correlated features that all bear on the class (section 4.2 of the paper).

    The features are standard normal. The first quarter, rounded down, is one block and the rest are the
    other; the blocks are independent. The class is 1 where ``X @ beta + noise`` is positive. `beta` is
    uniform within 0.1 of 1 in the first block and of -1/3 in the second, and the noise is normal with
    standard deviation 2.5.

    Parameters
    ----------
    n_samples : int, default=2000
        The number of rows.
    n_features : int, default=100
        The number of features, at least 4.
    rho : float, default=0.5
        The correlation of any two features of one block, from 0 to 1.
    random_state : int, RandomState or Generator, default=None
        Fixes `beta` and the rows.

    Returns
    -------
    X : DataFrame of shape (n_samples, n_features)
        The columns X1, X2 and so on.
    y : Series of shape (n_samples,)
        The classes, 0 and 1.

    Notes
    -----
    Another seed draws another `beta`. For fresh rows of the same population, ask for more rows and split
    them: rows are independent, and a seed gives the same first rows whatever `n_samples` is.

    Examples
    --------
    >>> from snb.datasets import make_blocks
    >>> X, y = make_blocks(3000, 40, rho=0.7, random_state=0)
    >>> X_train, X_new = X[:1000], X[1000:]
    >>> X_new.shape
    (2000, 40)
    """
    n_samples = whole_number("n_samples", n_samples)
    n_features = whole_number("n_features", n_features, least=4)
    rho = _correlation(rho, least=0)
    generator = _generator(random_state)
    _require_room(n_samples, n_features)
    split = n_features // 4
    beta = np.where(np.arange(n_features) < split, 1, -1 / 3) + generator.uniform(-0.1, 0.1, n_features)
    draws = generator.standard_normal((n_samples, n_features + 3))
    X, factors, noise = draws[:, :-3], math.sqrt(rho) * draws[:, -3:-1], 2.5 * draws[:, -1]
    # One shared factor a block gives the correlation without forming the covariance matrix.
    X *= math.sqrt(1 - rho)
    X[:, :split] += factors[:, :1]
    X[:, split:] += factors[:, 1:]
    return _labelled(X, np.einsum("ij,j->i", X, beta) + noise > 0)


def _correlation(rho: Any, least: int) -> float:
    if isinstance(rho, bool) or not isinstance(rho, Real) or not least <= float(rho) <= 1:
        raise ValueError(f"rho must be a number from {least} to 1, not {rho!r}")
    return float(rho)


def _class_means(means: ArrayLike) -> Floats:
    refusal = ValueError("means must be finite numbers of shape (2, 4): a row a class, a column a feature")
    try:
        numbers = np.asarray(means, dtype=np.float64)
    except (TypeError, ValueError):
        raise refusal from None
    if numbers.shape != (2, 4) or not np.isfinite(numbers).all():
        raise refusal
    return numbers


def _generator(random_state: Seed) -> np.random.Generator:
    if random_state is None or isinstance(random_state, np.random.RandomState):
        from sklearn.utils import check_random_state

        random_state = check_random_state(random_state).randint(2**31 - 1)
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(whole_number("random_state", random_state, least=0))


def _require_room(n_samples: int, n_features: int) -> None:
    require_memory(16.0 * n_samples * (n_features + 3), f"n_samples={n_samples:,} of {n_features:,} features")


def _labelled(X: Floats, y: NDArray[Any]) -> tuple[pd.DataFrame, pd.Series]:
    names = [f"X{j + 1}" for j in range(X.shape[1])]
    return pd.DataFrame(X, columns=names, copy=True), pd.Series(y, dtype=np.int64, name="class")
