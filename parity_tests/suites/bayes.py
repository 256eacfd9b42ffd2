"""Naive Bayes against e1071, and AUC against pROC."""

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite
from snb import r
from snb._decision.auc import auc

TOLERANCES = {"tables": CLOSE, "raw": CLOSE}


def tie_heavy():
    """Few rows and levels, so that classes tie and cells are empty; new rows have unseen levels."""
    rng, cases = np.random.RandomState(5), []
    while len(cases) < 1000:
        n_classes, missing = rng.randint(2, 4), rng.choice([0, 0, 0.15])
        n = n_classes * rng.randint(2, 7)
        y = inputs.labels(rng, n, n_classes)
        y = pd.Categorical.from_codes(np.arange(n) % n_classes, y.categories) if rng.rand() < 0.7 else y
        sizes = rng.randint(2, 4, size=rng.randint(1, 7))
        x = pd.DataFrame({f"v{j}": inputs.factor(rng, n, size, missing) for j, size in enumerate(sizes)})
        new = pd.DataFrame(
            {f"v{j}": inputs.factor(rng, 6, size + 1, missing) for j, size in enumerate(sizes)}
        )
        if rng.rand() < 0.2:
            x["flag"], new["flag"] = rng.rand(n) < 0.8, rng.rand(6) < 0.5
        if x.groupby(y, observed=True).count().min().min() > 0:  # R gives NaN otherwise: see the faults
            cases.append({"x": x, "y": y, "laplace": float(rng.choice([0, 0, 1, 0.5])), "new": new})
    return cases


def gaussian():
    """Integers, columns constant within a class, gaps, and values far out in the tails."""
    rng, cases = np.random.RandomState(6), []
    for _ in range(200):
        y = pd.Categorical.from_codes(np.arange(12) % 3, ["b", "c", "a"])
        x = pd.DataFrame({"count": rng.randint(3, size=12), "size": np.round(rng.randn(12), 1)})
        x["kind"] = inputs.factor(rng, 12, 2)
        x.loc[rng.randint(12), "size"] = np.nan
        new = x.head(5).assign(size=np.round(rng.randn(5) * rng.choice([1, 10, 100]), 1))
        cases.append({"x": x, "y": y, "laplace": 0.0, "new": pd.concat([new, x.tail(2)])})
    X, y = inputs.real("iris", bundled=True)
    return [*cases, {"x": X, "y": y, "laplace": 0.0, "new": X}]


def bayes(x, y, laplace, new):
    model = r.naive_bayes(x, y, laplace)
    return {
        "apriori": model.apriori,
        "tables": [table.to_numpy() for table in model.tables.values()],
        "class": model.predict(new),
        "raw": model.predict(new, type="raw").to_numpy(),
    }


def tied_scores():
    rng, cases = np.random.RandomState(7), []
    for _ in range(400):
        n_classes = rng.choice([2, 2, 3, 5])
        y = inputs.labels(rng, rng.randint(n_classes + 1, 40), n_classes)
        weights = rng.randint(1, rng.choice([2, 3, 9]), size=(len(y), n_classes))  # all equal, at times
        cases.append({"y": y, "probabilities": weights / weights.sum(axis=1, keepdims=True)})
    return cases


def area(y, probabilities):
    return {"auc": auc(y.codes, probabilities)}


SUITES = [
    Suite("bayes_ties", ("e1071",), tie_heavy, "stages:bayes", bayes, TOLERANCES),
    Suite("bayes_gaussian", ("e1071",), gaussian, "stages:bayes", bayes, TOLERANCES),
    Suite("auc_ties", ("pROC",), tied_scores, "stages:auc", area, {"auc": CLOSE}),
]
