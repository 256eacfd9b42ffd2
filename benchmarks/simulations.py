"""SparseNBCV where the truth is known: python -m benchmarks.simulations {weak,pairs}

weak   few rows and many weak features, beside logistic regression under a cross-validated ridge
pairs  how often pairs="auto" takes a pair that is not there, and finds one that is
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegressionCV

import snb
from benchmarks import timing
from benchmarks.accuracy import measure

# Training rows, features, those that are informative, correlation within five blocks, and the mean shift.
WEAK = [
    (100, 30, 30, 0, 0.35),
    (200, 60, 30, 0, 0.3),
    (300, 100, 100, 0, 0.2),
    (200, 50, 50, 0.3, 0.5),
    (150, 100, 5, 0, 0.9),
]
SHAPES = [(300, 4, 2), (1000, 10, 2), (600, 8, 5)]  # rows, features, classes
N_TEST_ROWS, WEAK_SEEDS, PAIR_SEEDS = 2000, range(100, 110), range(100, 200)


def shifted_normals(n_rows: int, p: int, informative: int, rho: float, shift: float, seed: int):
    rng = np.random.default_rng(seed)
    y = rng.random(n_rows) < 0.35
    blocks = rng.normal(size=(n_rows, 5))[:, np.arange(p) % 5]
    X = np.sqrt(1 - rho) * rng.normal(size=(n_rows, p)) + np.sqrt(rho) * blocks
    X[:, :informative] += y[:, None] * shift * rng.uniform(0.5, 1.5, informative)
    return pd.DataFrame(X), pd.Series(y).astype(str)


def weak() -> None:
    methods = (lambda: snb.SparseNBCV(random_state=0), lambda: LogisticRegressionCV(scoring="neg_log_loss"))
    timing.heading("Rows", "Features", "Informative", "Correlation", "SparseNBCV", "Its features", "Ridge")
    for n, *population in WEAK:
        tables = [shifted_normals(n + N_TEST_ROWS, *population, seed) for seed in WEAK_SEEDS]
        split = np.split(np.arange(n + N_TEST_ROWS), [n])
        ours, ridge = (
            pd.DataFrame([measure(make(), *table, *split) for table in tables]).mean() for make in methods
        )
        timing.row(
            n, *population[:3], f"{ours['log_loss']:.3f}", f"{ours['terms']:.0f}", f"{ridge['log_loss']:.3f}"
        )


def pairs_found(X, y, seed: int) -> list[tuple[str, ...]]:
    terms = snb.SparseNBCV(pairs="auto", random_state=seed).fit(X, y).terms_
    return [term.features for term in terms if len(term.features) == 2]


def pairs() -> None:
    timing.heading(
        "Rows, features, classes", "Additive: a pair", "Shuffled: a pair", "XOR among 30 more: found"
    )
    for n, p, n_classes in SHAPES:
        counts = np.zeros(3, dtype=int)
        for seed in PAIR_SEEDS:
            rng = np.random.default_rng(seed)
            X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
            effects = np.column_stack([X[:, 0], np.sin(2 * X[:, 1]), X[:, 2] > 0]) @ rng.normal(
                size=(3, n_classes)
            )
            y = (effects + rng.gumbel(size=(n, n_classes))).argmax(axis=1)
            noise = rng.normal(size=(n, 32))
            xor = (noise[:, 0] > 0) ^ (noise[:, 1] > 0) ^ (rng.random(n) < 0.1)
            counts[:2] += [bool(pairs_found(X, labels, seed)) for labels in (y, rng.permutation(y))]
            counts[2] += ("x0", "x1") in pairs_found(noise, xor, seed)
        timing.row(f"{n:,}, {p}, {n_classes}", *(f"{count} of {len(PAIR_SEEDS)}" for count in counts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("weak", "pairs"))
    warnings.simplefilter("ignore")
    {"weak": weak, "pairs": pairs}[parser.parse_args().part]()


if __name__ == "__main__":
    main()
