"""Inputs that several suites share. RandomState is used because its stream never changes."""

import functools

import numpy as np
import pandas as pd
from sklearn import datasets

from support import paper_data

BUNDLED = ("iris", "wine", "breast_cancer")  # from scikit-learn, so they need no SNB_DATA
_SAMPLED_COLUMNS = 12  # of the two widest data sets: R's mdlp is slow


@functools.cache
def real(name, *, bundled=False):
    """Features, and the class as a factor."""
    if bundled:
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
        return pd.DataFrame(X).add_prefix("v"), pd.Categorical(y.astype(str))
    X, y = paper_data.load(name)
    if X.shape[1] > 100:
        X = X.iloc[:, np.sort(np.random.RandomState(0).choice(X.shape[1], _SAMPLED_COLUMNS, replace=False))]
    return X, pd.Categorical(y)


def labels(rng, n, n_classes):
    """A factor in which every class occurs, with its levels in a random order."""
    codes = rng.permutation(
        np.concatenate([np.arange(n_classes), rng.randint(n_classes, size=n - n_classes)])
    )
    return pd.Categorical.from_codes(codes, [f"c{k}" for k in rng.permutation(n_classes)])


def factor(rng, n, n_levels, missing=0.0):
    codes = np.where(rng.rand(n) < missing, -1, rng.randint(n_levels, size=n))
    return pd.Categorical.from_codes(codes, [f"l{k}" for k in rng.permutation(n_levels)])
