"""Entropy and mutual information against infotheo."""

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite
from snb import r

# infotheo takes digamma from a short series. The "exact" key, the empirical matrix, has no tolerance.
TOLERANCES = {"emp": CLOSE, "mm": CLOSE, "sg": 1e-10, "shrink": 1e-10}


def tie_heavy():
    rng = np.random.RandomState(2)
    cases = [{"x": pd.DataFrame({"a": [1, 1, 2, 2, 3, 3, 3, 1], "b": [5, -1, 5, 5, 0, 0, -1, -1]})}]
    while len(cases) < 1000:
        n, missing = rng.randint(3, 40), rng.choice([0, 0, 0.15])
        x = pd.DataFrame({f"v{j}": inputs.factor(rng, n, rng.randint(2, 6), missing) for j in range(3)})
        if rng.rand() < 0.3:
            x["v1"] = rng.randint(-2, 3, size=n)
        if (x.dropna().nunique() > 1).all():  # shrink is NaN for a single cell: see the faults
            cases.append({"x": x})
    return cases


def many_levels():
    """From constant to a level a row, with gaps, so that every way of counting cells is used."""
    rng, cases = np.random.RandomState(3), []
    for _ in range(150):
        n = rng.choice([1, 2, 7, 63, 64, 65, 130, 400])
        sizes = rng.choice([1, 2, 5, 14, 15, 30, 120, 2000], size=6)
        columns = {
            f"v{j}": inputs.factor(rng, n, size, rng.choice([0, 0, 0.3, 1])) for j, size in enumerate(sizes)
        }
        cases.append({"x": pd.DataFrame(columns).apply(lambda column: column.cat.remove_unused_categories())})
    return cases


def information(x):
    answers = {
        method: {
            "joint": r.entropy(x, method),
            "pair": r.mutinformation(x.iloc[:, 0], x.iloc[:, 1:], method),
            "matrix": r.mutinformation(x, method=method).to_numpy(),
        }
        for method in TOLERANCES
    }
    return answers | {"exact": answers["emp"].pop("matrix")}


def matrix(x):
    return {"exact": r.mutinformation(x).to_numpy()}


SUITES = [
    Suite("information_ties", ("infotheo",), tie_heavy, "stages:information", information, TOLERANCES),
    Suite("information_levels", ("infotheo",), many_levels, "stages:information_matrix", matrix),
]
