"""Figures 1 and 2: the dependence matrix and the tree of the Australian credit data."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import keep_probability, load
from snb._runtime.pictures import new_figure, save_figure


def _model(data: str) -> snb.SparseNB:
    """Every row both trains and validates, so that M and the tree describe the whole data set."""
    X, y = load(data)
    return snb.SparseNB(keep_probability=keep_probability(data), random_state=0).fit(X, y, X_val=X, y_val=y)


def _compute(data: str) -> pd.DataFrame:
    model = _model(data)
    tree, names = model.tree_, model.feature_names_in_
    joined = [
        " and ".join(names[-node - 1] if node < 0 else f"merge {node}" for node in pair)
        for pair in tree.merge
    ]
    return pd.DataFrame({"merge": range(1, len(joined) + 1), "joins": joined, "height": tree.height})


def pieces(runs: int) -> list[Piece]:
    return [Piece(_compute, {"data": "australian"})]


def report(results: pd.DataFrame, folder: Path) -> str:
    model = _model("australian")
    heatmap = snb.plot.heatmap(model, order="columns", ax=new_figure(6.5, 5.5).subplots())
    save_figure(heatmap.figure, folder / "figure1.png", dpi=90)
    save_figure(
        snb.plot.dendrogram(model, ax=new_figure(7, 5).subplots()).figure, folder / "figure2.png", dpi=90
    )
    rows = [[row["merge"], row["joins"], f"{row['height']:.3f}"] for _, row in results.head(3).iterrows()]
    return table(["Merge", "Joins", "Height"], rows)
