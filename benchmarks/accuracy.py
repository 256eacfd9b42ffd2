"""SparseNBCV(pairs="auto") beside Khiops: python -m benchmarks.accuracy {ten,other,speed}

ten    accuracy, terms and log loss on the paper's ten data sets, for each fold seed
other  the same on the paper's simulation and on two more data sets
speed  one fold of each of the ten, both fits timed in this run

Each fold's result is kept in results/accuracy.jsonl, so a stopped run goes on where it was. A result is
reused only for the same release of Khiops, or the same source of snb's search.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_digits
from sklearn.model_selection import StratifiedKFold

import snb
from benchmarks import timing
from snb.datasets import load_example, make_blocks
from support import paper_data

STORE = Path(__file__).resolve().parents[1] / "results" / "accuracy.jsonl"
METHODS = ("Khiops", "SparseNBCV")
MEASURES = ["accuracy", "terms", "log_loss"]
SIMULATIONS = [(100, 0.1), (100, 0.9), (300, 0.5), (500, 0.1), (500, 0.7)]


def build(method: str, cores: int):
    if method != "Khiops":
        return snb.SparseNBCV(pairs="auto", random_state=0, n_jobs=cores)
    from khiops.sklearn import KhiopsClassifier

    return KhiopsClassifier(n_trees=0)


def release(method: str) -> str:
    if method == "Khiops":
        return version("khiops")
    sources = sorted((Path(snb.__file__).parent / "_weighted").glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def term_count(model) -> float:
    """Features plus pairs. Each of Khiops's trees is one of its features; other models have no count."""
    if isinstance(model, snb.SparseNBCV):
        return len(model.selected_features_) + sum(len(term.features) == 2 for term in model.terms_)
    if hasattr(model, "model_report_"):
        predictors = model.model_report_.modeling_report.trained_predictors
        return sum(each.variable_number for each in predictors if each.family == "Selective Naive Bayes")
    return len(model.term_features_) if hasattr(model, "term_features_") else np.nan


def measure(model, X, y, train, test) -> dict:
    X_train, y_train = X.iloc[train], y.iloc[train]
    began = sum(os.times()[:4])  # with child processes, which is how Khiops runs
    model.fit(X_train, y_train)
    seconds = sum(os.times()[:4]) - began
    probabilities = model.predict_proba(X.iloc[test])
    truth = pd.Index([str(label) for label in model.classes_]).get_indexer(y.iloc[test])
    return {
        "accuracy": float(np.mean(probabilities.argmax(axis=1) == truth)),
        "terms": term_count(model),
        "log_loss": float(-np.log(np.maximum(probabilities[np.arange(len(test)), truth], 1e-15)).mean()),
        "seconds": seconds,
    }


def folds(y, seed: int) -> list:
    return list(StratifiedKFold(10, shuffle=True, random_state=seed).split(y, y))


class Results:
    """Measures a fold, unless the store has it."""

    def __init__(self, cores: int, methods: list[str]) -> None:
        self._cores, self._releases = cores, {method: release(method) for method in methods}
        lines = STORE.read_text().split("\n") if STORE.exists() else []
        self._rows = {
            tuple(row["key"]): row for row in (json.loads(each) for each in lines if each[-1:] == "}")
        }

    def mean(self, method: str, name: str, seed: int, X, y, splits: list) -> np.ndarray:
        keys = [(method, self._releases[method], name, seed, fold) for fold in range(len(splits))]
        for key, split in zip(keys, splits, strict=True):
            if key not in self._rows:
                self._rows[key] = {"key": key, **measure(build(method, self._cores), X, y, *split)}
                STORE.parent.mkdir(exist_ok=True)
                with STORE.open(
                    "a"
                ) as file:  # the line break comes first, in case the last line is cut short
                    file.write("\n" + json.dumps(self._rows[key]))
        return np.mean([[self._rows[key][each] for each in MEASURES] for key in keys], axis=0)

    def table(self, title: str, seed: int, cases) -> None:
        def cells(means):
            return [f"{100 * right:.2f} / {size:.1f} / {loss:.3f}" for right, size, loss in means]

        timing.heading(f"{title}: accuracy / terms / log loss", *self._releases)
        means = []
        for name, *case in cases:
            means.append([self.mean(method, name, seed, *case) for method in self._releases])
            timing.row(name, *cells(means[-1]))
        timing.row("mean / total / mean", *cells(np.mean(means, axis=0) * [1, len(means), 1]))


def ten(seed: int):
    for name in paper_data.NAMES:
        X, y = paper_data.load(name)
        yield (
            name,
            X,
            y,
            folds(y, seed)[: 2 if seed and name == "isolet" else 10],
        )  # Khiops takes minutes there


def other():
    for p, rho in SIMULATIONS:
        X, y = make_blocks(12_000, p, rho=rho, random_state=p)
        splits = [(np.arange(start, start + 2000), np.arange(6000, 12_000)) for start in (0, 2000, 4000)]
        yield f"blocks, p={p}, rho={rho}", X, y.astype(str), splits
    for name, (X, y) in {
        "digits": load_digits(return_X_y=True, as_frame=True),
        "iris": load_example("iris"),
    }.items():
        yield name, X, y.astype(str), folds(y, 0)


def speed(cores: int) -> None:
    timing.heading(f"One fit, cores: {cores}", "Khiops", "SparseNBCV", "ratio")
    for name in paper_data.NAMES:
        X, y = paper_data.load(name)
        train, _ = folds(y, 0)[0]

        def fit(method, X=X.iloc[train], y=y.iloc[train]):
            return timing.once(lambda: build(method, cores).fit(X, y))

        if name == paper_data.NAMES[0]:  # imports and compilation
            fit("Khiops"), fit("SparseNBCV")
        before, theirs, after = fit("SparseNBCV"), fit("Khiops"), fit("SparseNBCV")
        ours = (before + after) / 2
        timing.row(name, timing.duration(theirs), timing.duration(ours), timing.ratio(theirs / ours))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("ten", "other", "speed"))
    parser.add_argument("--cores", type=int, default=1, help="for each side")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--methods", choices=METHODS, nargs="+", default=METHODS, help="for ten and other")
    args = parser.parse_args()
    os.environ["KHIOPS_PROC_NUMBER"] = str(args.cores)
    warnings.filterwarnings("ignore", module="khiops")
    timing.describe_machine()
    if args.part == "speed":
        speed(args.cores)
    elif args.part == "other":
        Results(args.cores, args.methods).table("Other data", 0, other())
    else:
        for seed in args.seeds:
            Results(args.cores, args.methods).table(f"Fold seed {seed}", seed, ten(seed))


if __name__ == "__main__":
    main()
