"""Short cards beside optbinning's, on the two-class applied tables: python -m benchmarks.cards [--seed N]

A line is a bin of the printed model that holds training rows. All methods get the same three folds.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold

import snb
from benchmarks import applied_data

LEAST_INFORMATION_VALUE = 0.02  # the usual threshold in credit scoring


class Optbinning:
    def fit(self, X, y):
        from optbinning import BinningProcess, Scorecard

        binning = BinningProcess(
            list(X),
            categorical_variables=list(X.select_dtypes("category")),
            selection_criteria={"iv": {"min": LEAST_INFORMATION_VALUE}},
        )
        self.card_ = Scorecard(binning, LogisticRegression(max_iter=1000))
        self.card_.fit(self._plain(X), y, metric_missing="empirical")
        return self

    @staticmethod
    def _plain(X):
        return X.astype(dict.fromkeys(X.select_dtypes("category"), object))

    def predict_proba(self, X):
        return self.card_.predict_proba(self._plain(X))


METHODS = {
    "optbinning": Optbinning,
    "SparseNBCV()": lambda: snb.SparseNBCV(random_state=0),
    'monotone="auto"': lambda: snb.SparseNBCV(monotone="auto", random_state=0),
    "max_bins=6": lambda: snb.SparseNBCV(max_bins=6, random_state=0),
    'max_bins=6, monotone="auto"': lambda: snb.SparseNBCV(max_bins=6, monotone="auto", random_state=0),
}


def size(model) -> dict[str, int]:
    if isinstance(model, Optbinning):
        table = model.card_.table(style="detailed")
        return {"features": table["Variable"].nunique(), "lines": np.count_nonzero(table["Count"])}
    lines = sum(np.count_nonzero(term.rows) for term in model.terms_)
    return {"features": len(model.selected_features_), "lines": lines}


def results(seed: int):
    for name in applied_data.SOURCES:
        X, labels = applied_data.load(name)
        if labels.nunique() != 2:
            continue
        y = np.unique(labels, return_inverse=True)[1]
        for train, test in StratifiedKFold(3, shuffle=True, random_state=seed).split(X, labels):
            for method, build in METHODS.items():
                start = time.process_time()
                model = build().fit(X.iloc[train], y[train])
                seconds = time.process_time() - start
                p = model.predict_proba(X.iloc[test])[:, 1]
                scores = {"log_loss": log_loss(y[test], p), "auc": roc_auc_score(y[test], p)}
                yield {"table": name, "method": method, **scores, **size(model), "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare short cards with optbinning's.")
    parser.add_argument("--seed", type=int, default=0, help="of the folds (default: 0)")
    seed = parser.parse_args().seed
    X, y = applied_data.load("credit")
    for build in METHODS.values():  # imports and compiling are not timed
        build().fit(X, (y == y[0]).to_numpy(int))
    frame = pd.DataFrame(results(seed))
    print(frame.drop(columns="table").groupby("method", sort=False).mean().round(4).to_string())
    for measure in ("log_loss", "lines"):
        print(
            f"\n{measure}\n{frame.pivot_table(measure, 'table', 'method', sort=False).round(3).to_string()}"
        )


if __name__ == "__main__":
    main()
