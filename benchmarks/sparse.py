"""`SparseNBCV` on wide sparse matrices beside its peers, on Linux: python -m benchmarks.sparse [ROWS]

Each fit gets a process of its own, whose peak memory includes Python, the imports and the matrix. The
documents are simulated (benchmarks/sparse_data.py), and the log loss is of 20,000 new ones.
"""

from __future__ import annotations

import multiprocessing
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from scipy.sparse import csr_array, hstack
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import MultinomialNB

import snb
from benchmarks.sparse_data import documents
from benchmarks.timing import describe_machine, duration, heading, once, ratio, row

WORDS = 200_000
OURS, LASSO, STRONGER_LASSO = "SparseNBCV", "L1 logistic regression", "L1 logistic regression, C=0.1"
METHODS = (OURS, "MultinomialNB", LASSO, STRONGER_LASSO)


def _estimator(method: str) -> Any:
    if method == OURS:
        return snb.SparseNBCV(random_state=0)
    if method == "MultinomialNB":
        return MultinomialNB()
    has_penalty = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 8)
    penalty: dict[str, Any] = {"penalty": "l1"} if has_penalty else {"l1_ratio": 1}
    strength = 1 if method == LASSO else 0.1
    return OneVsRestClassifier(LogisticRegression(solver="liblinear", C=strength, random_state=0, **penalty))


def _words_used(model: Any) -> int:
    if isinstance(model, OneVsRestClassifier):
        return int(np.any([each.coef_[0] for each in model.estimators_], axis=0).sum())
    return int(model.n_features_in_ if isinstance(model, MultinomialNB) else model.support_.sum())


def _measure(method: str, n_rows: int, n_classes: int, zipf: bool, n_empty: int) -> dict[str, float]:
    """One fit. `n_empty` columns of zeros are added, which widen the matrix and change nothing else."""
    warnings.simplefilter("ignore")

    def table(n: int, seed: int) -> tuple[Any, Any]:
        X, y = documents(n, WORDS, n_classes, zipf=zipf, seed=seed)
        return hstack([X, csr_array((n, n_empty))], format="csr") if n_empty else X, y

    X, y = table(n_rows, 0)
    model = _estimator(method)
    seconds = once(lambda: model.fit(X, y))
    peak = int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    new, new_y = table(20_000, 1)
    loss = log_loss(new_y, model.predict_proba(new))
    return {"seconds": seconds, "peak": peak, "loss": loss, "used": _words_used(model), "stored": X.nnz}


def _alone(method: str, n_rows: int, n_classes: int, zipf: bool = True, n_empty: int = 0) -> dict[str, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (method, n_rows, n_classes, zipf, n_empty))


def _cost(result: dict[str, float]) -> tuple[str, str]:
    return duration(result["seconds"]), f"{result['peak'] / 1e9:.2f} GB"


def main(n_rows: int = 100_000) -> None:
    describe_machine()
    for n_classes in (2, 20):
        _alone(OURS, 5000, n_classes)  # compiles the kernels
    print(f"\n{n_rows:,} documents of about 100 words, out of {WORDS:,}; one thread.")
    heading("Frequencies", "Classes", "Method", "Fit", "Process peak", "Log loss", "Words used")
    results = {}
    for zipf in (True, False):
        for n_classes in (2, 20):
            for method in METHODS:
                result = results[method, n_classes, zipf] = _alone(method, n_rows, n_classes, zipf)
                quality = f"{result['loss']:.3f}", f"{result['used']:,}"
                row("Zipf" if zipf else "equal", n_classes, method, *_cost(result), *quality)

    heading("Rows", "Columns", "Non-zeros", "Fit", "Process peak", "Relative time")
    usual = results[OURS, 2, True]
    for rows, n_empty in ((n_rows // 4, 0), (n_rows, 0), (n_rows, 4 * WORDS), (2 * n_rows, 0)):
        result = usual if (rows, n_empty) == (n_rows, 0) else _alone(OURS, rows, 2, n_empty=n_empty)
        shape = f"{rows:,}", f"{WORDS + n_empty:,}", f"{result['stored']:,}"
        row(*shape, *_cost(result), ratio(result["seconds"] / usual["seconds"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
