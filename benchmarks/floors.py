"""How recall floors fare on new rows: python -m benchmarks.floors {simulated,real} [--seeds N]

simulated  the share of fits whose floors all hold on 20,000 new rows, after training on 1,000
real       AUC, and the smallest class's recall under a floor, by 10-fold cross-validation
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

import snb
from benchmarks import timing
from snb.datasets import make_blocks
from support import paper_data

N_TRAIN, N_NEW = 1000, 20_000
REAL_FLOOR = 0.8


def two_classes(seed: int):
    X, y = make_blocks(N_TRAIN + N_NEW, 40, rho=0.5, random_state=seed)
    return X.to_numpy(), y.to_numpy()


def three_classes(seed: int):
    """Each class is shifted along two of six normal features."""
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=N_TRAIN + N_NEW)
    return rng.normal(size=(len(y), 6)) + 1.3 * (y[:, None] == np.arange(6) % 3), y


def estimators(floors: dict) -> dict:
    constraints = [snb.Constraint("recall", floor, label=label) for label, floor in floors.items()]
    return {
        "SparseNB": snb.SparseNB(constraints=constraints),
        "SparseNBCV": snb.SparseNBCV(constraints=constraints),
        "SparseNBCV, confidence=0.9": snb.SparseNBCV(constraints=constraints, confidence=0.9),
    }


def on_new_rows(model, X, y, floors: dict) -> tuple[bool, float] | None:
    """Whether all floors hold, and the accuracy; None if the fit is infeasible."""
    try:
        model.fit(X[:N_TRAIN], y[:N_TRAIN])
    except snb.InfeasibleError:
        return None
    predicted, truth = model.predict(X[N_TRAIN:]), y[N_TRAIN:]
    held = all(np.mean(predicted[truth == label] == label) >= floor for label, floor in floors.items())
    return held, np.mean(predicted == truth)


def simulated(n_seeds: int) -> None:
    timing.heading("Data", "Floors", "Estimator", "Feasible", "Of those, floors hold", "Accuracy")
    for title, draw, floors in [
        ("blocks", two_classes, {1: 0.9}),
        ("blocks", two_classes, {1: 0.97}),
        ("blocks", two_classes, {1: 0.9, 0: 0.75}),
        ("three classes", three_classes, {0: 0.85, 1: 0.75}),
    ]:
        models = estimators(floors)
        found = {name: [] for name in models}
        for seed in range(n_seeds):
            X, y = draw(seed)
            for name, model in models.items():
                if result := on_new_rows(model.set_params(random_state=seed), X, y, floors):
                    found[name].append(result)
        for name, results in found.items():
            means = [f"{mean:.1%}" for mean in np.mean(results, axis=0)] if results else ["", ""]
            timing.row(
                title, ", ".join(map(str, floors.values())), name, f"{len(results)} of {n_seeds}", *means
            )


def real() -> None:
    timing.heading("Data (class, rows)", "Estimator", "AUC, no floor", "Feasible folds", "Recall", "Accuracy")
    warnings.filterwarnings("ignore", ".*folds are infeasible")
    for name in ("spectf", "german", "page_blocks"):
        X, y = paper_data.load(name)
        counts = y.value_counts()
        label = counts.idxmin()
        for title, model in estimators({label: REAL_FLOOR}).items():
            folds = snb.evaluate(model, X, y, runs=3)
            auc = ""
            if "confidence" not in title:
                auc = f"{snb.evaluate(type(model)(scoring='auc'), X, y, runs=3)['auc'].mean():.3f}"
            means = [f"{folds[column].mean():.1%}" for column in (f"recall:{label}", "accuracy")]
            means = means if folds["feasible"].any() else ["", ""]
            feasible = f"{folds['feasible'].sum()} of {len(folds)}"
            timing.row(f"{name} ({label}, {counts.min()})", title, auc, feasible, *means)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("simulated", "real"))
    parser.add_argument("--seeds", type=int, default=300)
    args = parser.parse_args()
    timing.describe_machine()
    if args.part == "simulated":
        simulated(args.seeds)
    else:
        real()


if __name__ == "__main__":
    main()
