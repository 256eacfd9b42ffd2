"""Figures 4 and 5: the sparse naive Bayes and its rivals on nine data sets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import (
    CUTS,
    OnTrainingRows,
    classic,
    cross_validate,
    keep_probability,
    load,
    with_cuts,
)
from snb._runtime.pictures import new_figure, save_figure

_BALANCED = ("breast_cancer", "wine", "mushroom", "waveform", "multiple_features", "isolet")
_UNBALANCED = ("spectf", "german", "page_blocks")
_RIVALS = ("CFS", "Boruta", "SelectiveNB", "Lasso")
_RECALLS = ("recall:majority", "recall:minority")

# These take several seconds a fold, and get one run.
_SLOW = {("isolet", "Boruta"), ("isolet", "SelectiveNB"), ("isolet", "Lasso")}


def _estimator(method: str, name: str, y: pd.Series) -> Any:
    if method == "Classic NB":
        return classic()
    if method == "Lasso":  # it holds out validation rows itself
        return snb.baselines.Lasso()
    if method in _RIVALS:
        return OnTrainingRows(getattr(snb.baselines, method)())
    scorings = {
        "SparseNB": "accuracy",
        "SparseNB (AUC)": "auc",
        "SparseNB (precision)": f"precision:{y.mode()[0]}",
    }
    return snb.SparseNB(scoring=scorings[method], keep_probability=keep_probability(name))


def _compute(data: str, method: str, cuts: str, run: int) -> pd.DataFrame:
    X, y = load(data)
    folds = cross_validate(_estimator(method, data, y), with_cuts(cuts, X, y)[0], y, run)
    kept = folds[["fold", "feasible", "accuracy", "auc", "n_features", "cpu_time"]]
    if data in _BALANCED:
        return kept
    return kept.join(
        folds[[f"recall:{label}" for label in y.value_counts().index]].set_axis(_RECALLS, axis=1)
    )


def pieces(runs: int) -> list[Piece]:
    return [
        Piece(_compute, {"data": name, "method": method, "cuts": cuts, "run": run})
        for names, sparse in (
            (_UNBALANCED, ["SparseNB (AUC)", "SparseNB (precision)"]),
            (_BALANCED, ["SparseNB"]),
        )
        for name in names
        for method in ("Classic NB", *sparse, *_RIVALS)
        for cuts in (["training rows"] if method in _RIVALS else CUTS)
        for run in range(1 if (name, method) in _SLOW else runs)
    ]


def _marked(folds: pd.DataFrame) -> pd.DataFrame:
    """With the number of folds in the name of each method that had fewer than the others."""
    counts = folds.groupby("method")["fold"].transform("size")
    fewer = folds["method"] + " (" + counts.astype(str) + " folds)"
    return folds.assign(method=folds["method"].where(counts == counts.max(), fewer))


def _draw_recalls(ax: Any, folds: pd.DataFrame) -> None:
    means = folds.groupby("method", sort=False)[list(_RECALLS)].mean()
    rows = np.arange(len(means))
    ax.hlines(rows, *means.to_numpy().T, color="#a0a0a0", zorder=1)
    for column, marker in zip(_RECALLS, "os", strict=True):
        ax.plot(means[column], rows, marker, label=column.partition(":")[2])
    ax.set(ylim=(len(means) - 0.5, -0.5), yticks=[], xlabel="recall (mean)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2,
        frameon=False,
        borderpad=0,
        handletextpad=0,
        columnspacing=0.5,
    )


def _draw(sets: dict[str, pd.DataFrame], measure: str, path: Path) -> None:
    columns, height = (4, 2.6) if measure == "auc" else (3, 2.2)
    figure = new_figure(1 + 3 * columns, height * len(sets))
    for axes, (name, folds) in zip(
        figure.subplots(len(sets), columns, squeeze=False), sets.items(), strict=True
    ):
        snb.plot.comparison(folds.assign(fit_time=folds["cpu_time"]), measure=measure, ax=axes[:3])
        axes[0].set_title(name, loc="left", fontweight="bold")
        axes[2].set_xlabel("CPU seconds a fold (median)")
        if measure == "auc":
            _draw_recalls(axes[3], folds)
    save_figure(figure, path, dpi=80)


def _cell(folds: pd.DataFrame) -> str:
    measures = ["accuracy"] if folds["data"].iloc[0] in _BALANCED else ["auc", "recall:minority"]
    return " / ".join(f"{value:.1f}" for value in (*100 * folds[measures].mean(), folds["n_features"].mean()))


def report(results: pd.DataFrame, folder: Path) -> str:
    drawn = results[results["cuts"] == "training rows"]
    for names, measure, file in ((_BALANCED, "accuracy", "figure4.png"), (_UNBALANCED, "auc", "figure5.png")):
        _draw({name: _marked(drawn[drawn["data"] == name]) for name in names}, measure, folder / file)
    both = results[~results["method"].isin(_RIVALS)].groupby(["data", "method"], sort=False)
    rows = [[*keys, *(_cell(folds[folds["cuts"] == cuts]) for cuts in CUTS)] for keys, folds in both]
    key = "AUC / minority recall / features on the unbalanced sets, and accuracy / features on the others:"
    return f"{key}\n\n" + table(["Data", "Method", *(f"Cuts from {cuts}" for cuts in CUTS)], rows)
