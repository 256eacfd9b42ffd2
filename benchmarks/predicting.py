"""Prediction of one row and of a million, beside LightGBM at its defaults: python -m benchmarks.predicting"""

from __future__ import annotations

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier

from benchmarks.timing import best, describe_machine, duration, heading, once, ratio, row
from snb import SparseNB, SparseNBCV

N_FEATURES, N_CATEGORICAL, N_TRAINING_ROWS = 50, 10, 20_000
LEVELS = ["north", "east", "south", "west", "centre"]
WARM_UP_CALLS = 3  # on the training rows: enough work to have every kernel compiled
ONE_ROW_BUDGET = 0.3  # seconds of calls, of which the fastest counts


def table(n_rows, is_mixed):
    """Columns that each say a little about the class, so that the models keep most of them."""
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=n_rows)
    X = pd.DataFrame(rng.normal(size=(n_rows, N_FEATURES)) + 0.3 * y[:, None]).add_prefix("x")
    for name in X.columns[: N_CATEGORICAL if is_mixed else 0]:
        X[name] = pd.Categorical.from_codes(np.digitize(X[name], [-1, -0.3, 0.3, 1]), LEVELS)
    return X.copy(), y


def fitted(X, y):
    models = SparseNBCV(random_state=0), SparseNB(random_state=0), LGBMClassifier(verbose=-1)
    for model in models:
        model.fit(X, y)
    for model in models[:2] * WARM_UP_CALLS:
        model.predict_proba(X)
    return models


def compare(label, models, X, timer, boosted_X=None):
    *ours, boosted = models
    theirs = timer(partial(boosted.predict_proba, X if boosted_X is None else boosted_X))
    cells = []
    for model in ours:
        seconds = timer(partial(model.predict_proba, X))
        cells += [len(model.terms_), duration(seconds), ratio(seconds / theirs)]
    row(label, duration(theirs), *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the large table")
    n_rows = parser.parse_args().rows
    warnings.filterwarnings("ignore", "X does not have valid feature names")
    describe_machine()
    (numbers, y), (mixed, _) = table(N_TRAINING_ROWS, False), table(N_TRAINING_ROWS, True)
    on_numbers, on_mixed, on_array = fitted(numbers, y), fitted(mixed, y), fitted(numbers.to_numpy(), y)
    columns = [
        each for name in ("SparseNBCV", "SparseNB") for each in (f"{name} terms", "Time", "Of LightGBM's")
    ]

    heading("`predict_proba` of one row", "LightGBM", *columns)
    timer, first = partial(best, budget=ONE_ROW_BUDGET), numbers.head(1).to_numpy()
    compare("Frame of numbers", on_numbers, numbers.head(1), timer)
    compare(f"Frame with {N_CATEGORICAL} categorical columns", on_mixed, mixed.head(1), timer)
    compare("NumPy row", on_array, first, timer)
    compare("Dict of numbers (LightGBM: a NumPy row)", on_numbers, numbers.iloc[0].to_dict(), timer, first)
    compare("Dict with text (LightGBM: a frame)", on_mixed, mixed.iloc[0].to_dict(), timer, mixed.head(1))

    heading(f"`predict_proba` of {n_rows:,} rows", "LightGBM", *columns)
    compare(f"Frame with {N_CATEGORICAL} categorical columns", on_mixed, table(n_rows, True)[0], once)
    numbers = table(n_rows, False)[0]
    compare("Frame of numbers", on_numbers, numbers, once)
    compare("NumPy array", on_array, np.ascontiguousarray(numbers), once)


if __name__ == "__main__":
    main()
