"""Table 2 and Figure 3: two blocks of correlated features."""

from __future__ import annotations

import time
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import CUTS, classic, folds_of, with_cuts
from snb._evaluation.cross_validation import _feature_count, _seeded
from snb._runtime.pictures import new_figure, save_figure

WIDTHS = (100, 200, 300, 400, 500)
RHOS = (0.1, 0.5, 0.7, 0.9)

# The paper's Table 2, a row a width: classic accuracy, sparse accuracy and subset size at each rho.
_PRINTED = [
    [(89.50, 88.20, 66.0), (87.05, 93.30, 37.0), (87.10, 93.20, 24.0), (86.95, 95.05, 21.3)],
    [(90.10, 90.10, 113.5), (87.30, 93.40, 52.5), (87.65, 95.70, 30.5), (86.80, 96.55, 20.1)],
    [(90.15, 89.85, 168.6), (87.00, 92.40, 79.7), (87.15, 94.70, 37.3), (87.85, 95.95, 18.2)],
    [(89.65, 91.90, 216.3), (87.25, 91.45, 94.0), (87.25, 92.35, 46.8), (87.50, 93.65, 17.0)],
    [(90.15, 91.90, 283.2), (87.05, 90.70, 102.7), (87.45, 93.85, 29.6), (87.55, 91.90, 5.9)],
]
PAPER = pd.DataFrame(
    np.reshape(_PRINTED, (-1, 3)),
    pd.MultiIndex.from_product([WIDTHS, RHOS], names=["p", "rho"]),
    ["classic", "sparse", "size"],
)


@lru_cache(maxsize=1)
def simulate(p: int, rho: float, run: int, cuts: str) -> tuple[Any, Any, Any]:
    """Features, labels and the `categorical` option. Each run draws a data set of its own."""
    X, y = snb.datasets.make_blocks(2000, p, rho=rho, random_state=run)
    features, categorical = with_cuts(cuts, X.to_numpy(), y)
    return features.astype(np.int8) if cuts == "all rows" else features, y.to_numpy(), categorical


def fit_and_test(model: Any, X: Any, y: Any, test: Any) -> dict[str, float]:
    """Fit `model` in place on the other rows; return its accuracy on `test`, its size and the CPU seconds."""
    X_fit, y_fit = np.delete(X, test, axis=0), np.delete(y, test)
    began = time.process_time()
    accuracy = np.mean(model.fit(X_fit, y_fit).predict(X[test]) == y[test])
    return {
        "accuracy": accuracy,
        "n_features": _feature_count(model),
        "cpu_time": time.process_time() - began,
    }


def _compute(p: int, rho: float, cuts: str, method: str, run: int) -> pd.DataFrame:
    X, y, categorical = simulate(p, rho, run, cuts)
    model = classic(categorical) if method == "classic" else snb.SparseNB(categorical=categorical)
    return pd.DataFrame(fit_and_test(_seeded(model, seed), X, y, test) for seed, test in folds_of(y, run))


def pieces(runs: int) -> list[Piece]:
    return [
        Piece(_compute, {"p": p, "rho": rho, "cuts": cuts, "method": method, "run": run})
        for run, p, rho, cuts, method in product(range(runs), WIDTHS, RHOS, CUTS, ("classic", "sparse"))
    ]


def _means(results: pd.DataFrame) -> pd.DataFrame:
    """In the form of `PAPER`."""
    means = results.pivot_table(["accuracy", "n_features"], ["p", "rho"], "method")
    return (100 * means["accuracy"]).assign(size=means["n_features", "sparse"])


def _draw_times(results: pd.DataFrame, path: Path) -> None:
    sparse = results[(results["method"] == "sparse") & (results["cuts"] == "training rows")]
    times = 1000 * sparse.pivot_table("cpu_time", "rho", "p", aggfunc="median")
    ax = new_figure(6, 4).subplots()
    for p, line in times.items():
        ax.plot(line.index, line, "o-")
        ax.annotate(f"p = {p}", (line.index[-1], line.iloc[-1]), (8, -3), textcoords="offset points")
    ticks = [
        tick
        for tick in (5, 10, 20, 50, 100, 200, 500, 1000)
        if 0.4 * times.min(axis=None) < tick < 2.5 * times.max(axis=None)
    ]
    ax.set(yscale="log", xticks=RHOS, xlabel="rho", ylabel="CPU milliseconds a fold (median)")
    ax.set_yticks(ticks, map(str, ticks))
    ax.tick_params(axis="y", which="minor", labelleft=False)
    ax.spines[["top", "right"]].set_visible(False)
    save_figure(ax.figure, path, dpi=90)


def report(results: pd.DataFrame, folder: Path) -> str:
    _draw_times(results, folder / "figure3.png")
    ours = {cuts: _means(results[results["cuts"] == cuts]) for cuts in CUTS}
    rows = [
        [
            p,
            rho,
            *("{:.1f} / {:.1f} / {:.1f}".format(*side.loc[(p, rho)]) for side in (PAPER, *ours.values())),
        ]
        for p, rho in ours[CUTS[0]].index
    ]
    gaps = []
    for cuts, means in ours.items():
        gap = (means - PAPER)[["classic", "sparse"]].dropna()
        each = [f"{gap[name].abs().mean():.2f} ({gap[name].mean():+.2f})" for name in gap]
        runs = results[results["cuts"] == cuts].pivot_table("accuracy", "run", ["p", "rho", "method"])
        overall = (gap.abs().mean(axis=None), gap.abs().max(axis=None), 100 * runs.std().mean())
        gaps.append([cuts, *each, *(f"{value:.2f}" for value in overall)])
    return "\n".join(
        [
            "Classic accuracy / sparse accuracy / features:\n",
            table(["p", "rho", "Paper", *(f"Cuts from {cuts}" for cuts in CUTS)], rows),
            "Mean absolute gap from the paper's accuracies, in points, with the mean signed gap:\n",
            table(["Cuts from", "Classic", "Sparse", "Both", "Largest", "SD of one run"], gaps),
        ]
    )
