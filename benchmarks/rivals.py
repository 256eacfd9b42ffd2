"""One fold of each data set for every rival: python -m benchmarks.rivals [DATA SET or RIVAL ...]"""

from __future__ import annotations

import sys
import time

from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

from snb import NaiveBayes
from snb.baselines import CFS, Boruta, Lasso, SelectiveNB
from snb.datasets import load_example
from support import paper_data

MODELS = {
    "NaiveBayes": NaiveBayes(discretize=True),
    "CFS": CFS(),
    "Boruta": Boruta(random_state=0),
    "SelectiveNB": SelectiveNB(random_state=0),
    "Lasso": Lasso(random_state=0),
}


def one_fold(model, X, y) -> str:
    """Accuracy, features and the processor seconds of fitting and predicting."""
    train, test = next(StratifiedKFold(10, shuffle=True, random_state=0).split(X, y))
    start = time.process_time()
    fitted = clone(model).fit(X.iloc[train], y.iloc[train])
    accuracy = fitted.score(X.iloc[test], y.iloc[test])
    seconds = time.process_time() - start
    size = len(getattr(fitted, "selected_features_", X.columns))
    return f"{100 * accuracy:.1f} / {size} / {seconds:.2f}"


def main(names: list[str]) -> None:
    if unknown := set(names) - {*MODELS, *paper_data.NAMES}:
        sys.exit(f"{', '.join(sorted(unknown))}: choose from {', '.join([*MODELS, *paper_data.NAMES])}")
    models = {name: model for name, model in MODELS.items() if name in names} or MODELS
    for model in models.values():
        one_fold(model, *load_example("iris"))  # compiles the kernels
    print("Accuracy in % / features / seconds on one thread\n")
    print(f"| Data | {' | '.join(models)} |\n|{'---|' * (len(models) + 1)}")
    for name in [name for name in paper_data.NAMES if name in names] or paper_data.NAMES:
        X, y = paper_data.load(name)
        print(f"| {name} | {' | '.join(one_fold(model, X, y) for model in models.values())} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
