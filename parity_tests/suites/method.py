"""SparseNB against the R script: the same split, subsets, scores and choice."""

import functools

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite
from snb import InfeasibleError, SparseNB
from snb._paper.clustering import LINKAGES

FLOORS = {
    "wine": "recall:2 > 0.9",
    "breast_cancer": "recall:M >= 0.94",
    "australian": "recall:+ > 0.85",
    "german": "recall:2 > 0.45",
}


def five_seeds(name):
    X, y = inputs.real(name)
    both = ({}, {"constraints": [FLOORS[name]]})
    return [{"x": X, "y": y, "seed": seed, "options": options} for seed in range(1, 6) for options in both]


def bundled():
    X, y = inputs.real("wine", bundled=True)
    return [{"x": X, "y": y, "seed": 1, "options": {"scoring": scoring}} for scoring in ("accuracy", "auc")]


def small_mixed():
    """Small tables with gaps, constants and copies, under every measure and option."""
    rng, cases = np.random.RandomState(9), []
    measures = ["accuracy", "balanced_accuracy", "auc", "recall:c0", "precision:c1", "f1:c0"]
    while len(cases) < 150:
        n = rng.randint(20, 60)
        y = inputs.labels(rng, n, rng.randint(2, 4))
        x = pd.DataFrame({"strong": np.round(2 * y.codes + rng.randn(n)), "constant": 1.0})
        for j in range(rng.randint(1, 4)):
            x[f"n{j}"] = np.where(rng.rand(n) < 0.1, np.nan, np.round(y.codes + rng.randn(n), 1))
            x[f"f{j}"] = inputs.factor(rng, n, rng.randint(2, 5), rng.choice([0, 0, 0.4]))
        x["copy"] = x["f0"]
        options = {
            "scoring": measures[len(cases) % 6],
            "linkage": LINKAGES[rng.randint(8)],
            "n_cuts": int(rng.choice([1, 3, 100])),
            "n_draws": int(rng.choice([2, 6])),
            "laplace": float(rng.choice([0, 0, 1])),
            "validation_fraction": float(rng.choice([0.3, 0.5])),
        }
        if rng.rand() < 0.5:
            options["constraints"] = [f"{rng.choice(measures)} {rng.choice(['>', '>='])} 0.75"]
        if np.bincount(y.codes).min() > 2:
            cases.append({"x": x, "y": y, "seed": len(cases), "options": options})
    return cases


def method(x, y, seed, options):
    try:
        model = SparseNB(random_state=seed, **options).fit(x, y)
    except InfeasibleError:
        return {"refused": "no subset meets the constraints"}
    candidates, classes = model.candidates_, model.classes_.tolist()
    return {
        "validation": model.validation_rows_ + 1,
        "q": model.keep_probability_,
        "merge": model.tree_.merge,
        "height": model.tree_.height,
        "subsets": [x.columns.get_indexer(names) + 1 for names in candidates["features"]],
        "scores": candidates["score"],
        "feasible": candidates["feasible"],
        "selected": model.selected_features_,
        "class": y.categories.get_indexer(model.predict(x)) + 1,
        "raw": model.predict_proba(x.head(10))[:, [classes.index(level) for level in y.categories]],
    }


def _suite(name, cases, needs_data=False):
    packages, tolerances = ("discretization", "infotheo", "e1071"), {"scores": CLOSE, "raw": CLOSE}
    return Suite(
        f"method_{name}", packages, cases, "method:method", method, tolerances, ("sparse_nb.R",), needs_data
    )


SUITES = [
    _suite("small", small_mixed),
    _suite("bundled", bundled),
    *(_suite(name, functools.partial(five_seeds, name), needs_data=True) for name in FLOORS),
]
