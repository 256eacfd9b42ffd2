"""Table 4: objectives and recall floors on the Australian credit data."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import CUTS, classic, cross_validate, keep_probability, load, with_cuts

_GOALS: dict[str, dict[str, Any]] = {
    "accuracy": {},
    "accuracy, recall + > 0.85": {"constraints": ["recall:+ > 0.85"]},
    "recall +, recall - > 0.60": {"scoring": "recall:+", "constraints": ["recall:- > 0.60"]},
}

_PAPER = {  # recall -, recall +, accuracy, features
    "classic": (91.10, 78.78, 85.61, 14),
    "accuracy": (84.59, 85.83, 85.15, 5.78),
    "accuracy, recall + > 0.85": (84.14, 86.48, 85.19, 5.53),
    "recall +, recall - > 0.60": (79.93, 92.35, 85.46, 1.4),
}


def _compute(method: str, cuts: str, run: int) -> pd.DataFrame:
    X, y = load("australian")
    q = keep_probability("australian")
    model = classic() if method == "classic" else snb.SparseNB(keep_probability=q, **_GOALS[method])
    return cross_validate(model, with_cuts(cuts, X, y)[0], y, run)


def pieces(runs: int) -> list[Piece]:
    return [
        Piece(_compute, {"method": method, "cuts": cuts, "run": run})
        for method, cuts, run in product(("classic", *_GOALS), CUTS, range(runs))
    ]


def report(results: pd.DataFrame, folder: Path) -> str:
    rows = []
    for method, printed in _PAPER.items():
        rows.append([method, "paper", *(f"{value:.2f}" for value in printed), ""])
        for cuts in CUTS:
            folds = results[(results["method"] == method) & (results["cuts"] == cuts)]
            means = folds[["recall:-", "recall:+", "accuracy", "n_features"]].mean() * [100, 100, 100, 1]
            infeasible = f"{(~folds['feasible']).sum()} of {len(folds)}"
            rows.append(["", f"cuts from {cuts}", *(f"{value:.2f}" for value in means), infeasible])
    return table(["Goal", "Source", "Recall -", "Recall +", "Accuracy", "Features", "Infeasible"], rows)
