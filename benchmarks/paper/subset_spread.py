"""How far the subsets at p = 500 and rho = 0.9 vary from one simulated data set to the next."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import folds_of
from benchmarks.paper.simulation import fit_and_test, simulate
from snb._paper.clustering import groups_after

_P, _RHO = 500, 0.9
_SETS_A_RUN = 4
_CLUSTERS = 100


def _compute(data_set: int) -> pd.DataFrame:
    X, y, categorical = simulate(_P, _RHO, data_set, "all rows")
    rows = []
    for seed, test in folds_of(y, data_set):
        make = partial(snb.SparseNB, categorical=categorical, random_state=seed)
        default = make()
        row = fit_and_test(default, X, y, test)
        groups = groups_after(default.tree_, _P - _CLUSTERS)[0]
        shared = {"first_block": len(np.unique(groups[: _P // 4]))}
        top = make(n_cuts=default.tree_.height[-100:])
        rows.append({"variant": "default", **row, **shared})
        rows.append({"variant": "top 100 merges", **fit_and_test(top, X, y, test), **shared})
    return pd.DataFrame(rows)


def pieces(runs: int) -> list[Piece]:
    return [Piece(_compute, {"data_set": seed}) for seed in range(_SETS_A_RUN * runs)]


def report(results: pd.DataFrame, folder: Path) -> str:
    rows = []
    for variant, folds in results.groupby("variant", sort=False):
        sets = folds.groupby("data_set")[["n_features", "accuracy", "first_block"]].mean() * [1, 100, 1]
        ranked = sets.sort_values("n_features")
        fewer = sets["first_block"] < sets["first_block"].median()
        parts = {
            f"all {len(sets)}": sets,
            "the one with the smallest subsets": ranked[:1],
            "the next smallest": ranked[1:2],
            "the one with the largest subsets": ranked[-1:],
            "the half with fewer first-block clusters": sets[fewer],
            "the other half": sets[~fewer],
        }
        rows += [[variant, name, *(f"{value:.1f}" for value in part.mean())] for name, part in parts.items()]
    header = ["Cuts", "Data sets", "Features", "Accuracy", f"First-block clusters of {_CLUSTERS}"]
    return table(header, rows)
