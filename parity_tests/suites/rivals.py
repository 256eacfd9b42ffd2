"""Boruta against caret and Boruta, and the two ends of the sparse group lasso against glmnet."""

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite
from snb.baselines import Boruta, Lasso
from snb.baselines._boruta import decide

# Both solvers iterate. Ours runs to tol=1e-8, and the gap to glmnet's probabilities shrinks in step with tol,
# at about twice its value.
ITERATED = 1e-7


def tied_features():
    """Two classes, with ties, constants, factors and booleans; then three classes.

    With four classes caret 6.0-93 passes over some pairs, where its manual and snb take them all.
    """
    rng, cases = np.random.RandomState(41), []
    for number in range(180):
        n = rng.randint(4, 60) if number < 150 else 120
        y = inputs.labels(rng, n, 2 if number < 150 else 3)
        x = pd.DataFrame(
            {
                "fine": np.round(rng.randn(n) + rng.randn() * y.codes, 3),
                "coarse": rng.randint(rng.randint(1, 5), size=n) - y.codes * rng.randint(2),
                "kind": inputs.factor(rng, n, 3),
                "flag": rng.rand(n) < 0.3,
            }
        )
        cases.append({"x": x, "y": y})
    real = [inputs.real(name, bundled=True) for name in inputs.BUNDLED]
    return cases + [{"x": x, "y": y} for x, y in real]


def importance(x, y):
    return {"importance": Boruta(max_runs=1).fit(x, y).importances_}


def clear_cut():
    """Strong features beside ones with nearly the same values in every class.

    The two sides shuffle differently, so only verdicts that no shuffle would change can be compared.
    """
    rng, cases = np.random.RandomState(42), []
    for seed in range(12):
        n_classes, size = rng.randint(2, 4), rng.randint(40, 70)
        codes = np.repeat(np.arange(n_classes), size)
        columns = [
            rng.randn(len(codes)) + rng.choice([-1.5, 2]) * codes
            if strong
            else np.tile(rng.randn(size), n_classes) + 0.05 * rng.randn(len(codes))
            for strong in rng.permutation([True, False, *(rng.rand(rng.randint(9)) < 0.4)])
        ]
        x = pd.DataFrame(np.round(columns, 2).T).add_prefix("v")
        cases.append({"x": x, "y": pd.Categorical(codes.astype(str)), "seed": seed})
    return cases


def boruta(x, y, seed):
    return {"decisions": Boruta(random_state=seed).fit(x, y).decisions_}


def scripted_shadows():
    """Each round's best shadow is given, so the verdicts are certain and turn on the number of rounds."""
    rng = np.random.RandomState(44)
    return [
        {"importances": rng.rand(6), "shadows": rng.rand(max_runs), "max_runs": max_runs}
        for max_runs in rng.randint(11, 20, size=60).tolist()
    ]


def rounds(importances, shadows, max_runs):
    """R runs one round fewer than `maxRuns`."""
    verdicts = np.full(len(importances), "tentative")
    draws = []
    for runs in range(1, max_runs):
        shadowed = int((verdicts != "rejected").sum())
        while 0 < shadowed < 5:
            shadowed *= 2
        draws += [shadows[runs - 1]] * shadowed
        script = iter(draws)
        verdicts = decide(importances, lambda j, script=script: next(script), np.ones(6, bool), 0.01, runs)
    return {"decisions": verdicts}


def penalised():
    """Correlated features on unlike scales, in two to five classes."""
    rng, tables = np.random.RandomState(43), [inputs.real(name, bundled=True) for name in ("iris", "wine")]
    for n_classes in (2, 3, 4, 5):
        codes = inputs.labels(rng, 90, n_classes).codes
        signal = rng.randn(n_classes, 8) * (np.arange(8) < 4)
        values = (signal[codes] + rng.randn(90, 8) + 0.7 * rng.randn(90, 1)) * 10.0 ** rng.randint(3, size=8)
        tables.append((pd.DataFrame(np.round(values, 2)).add_prefix("v"), pd.Categorical(codes.astype(str))))
    return [
        {"x": x, "y": y, "penalty": penalty, "grouped": grouped}
        for x, y in tables
        for penalty in (0.08, 0.02)
        for grouped in (False, True)
    ]


def lasso(x, y, penalty, grouped):
    model = Lasso(penalty=penalty, l1_ratio=0.0 if grouped else 1.0, tol=1e-8).fit(x, y)
    return {"probabilities": model.predict_proba(x), "selected": model.get_support(indices=True) + 1}


SUITES = [
    Suite(
        "boruta_importance", ("caret",), tied_features, "rivals:importance", importance, {"importance": CLOSE}
    ),
    Suite("boruta_decisions", ("Boruta", "caret"), clear_cut, "rivals:boruta", boruta),
    Suite("boruta_rounds", ("Boruta",), scripted_shadows, "boruta_rounds:rounds", rounds),
    Suite("lasso_ends", ("glmnet",), penalised, "rivals:lasso", lasso, {"probabilities": ITERATED}),
]
