"""Table 1: Gaussian naive Bayes on every subset of four features, two of them correlated."""

from __future__ import annotations

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import folds_of

# In the order of exhaustive_search: by size, then as in a dictionary.
_PAPER = [
    68.08,
    68.51,
    68.55,
    69.01,
    68.38,
    74.99,
    75.08,
    74.86,
    75.25,
    75.68,
    73.58,
    73.85,
    79.94,
    79.84,
    78.28,
]
# The paper's means were random and are not printed. This distance between the classes, in standard
# deviations, gives each feature alone the mean accuracy that the paper's four have.
_GAP = 2 * norm.ppf(np.mean(_PAPER[:4]) / 100)
_MEANS = {"matched": [[0.0] * 4, [_GAP] * 4], "random": None}


def _compute(means: str, run: int) -> pd.DataFrame:
    X, y = snb.datasets.make_correlated_pair(means=_MEANS[means], random_state=run)
    folds = pd.concat(
        snb.exhaustive_search(X.drop(test), y.drop(test), X_val=X.iloc[test], y_val=y[test], discretize=False)
        for _, test in folds_of(y, run)
    )
    return pd.DataFrame({"subset": folds["features"].map(", ".join), "accuracy": folds["accuracy"]})


def pieces(runs: int) -> list[Piece]:
    return [Piece(_compute, {"means": means, "run": run}) for means, run in product(_MEANS, range(runs))]


def report(results: pd.DataFrame, folder: Path) -> str:
    means = 100 * results.pivot_table("accuracy", "subset", "means", sort=False)
    rows = [
        [subset, *(f"{value:.2f}" for value in (printed, *means.loc[subset]))]
        for subset, printed in zip(means.index, _PAPER, strict=True)
    ]
    runs = results.pivot_table("accuracy", ["means", "run"], "subset")
    gains = (runs["X1, X3, X4"] > runs["X1, X2, X3, X4"]).groupby("means")
    rows.append(
        [
            "Runs in which X1, X3, X4 beat all four",
            "",
            *(f"{gains.sum()[name]} of {gains.size()[name]}" for name in means),
        ]
    )
    return table(["Subset", "Paper", *(f"{name.capitalize()} means" for name in means)], rows)
