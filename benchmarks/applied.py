"""SparseNBCV beside LightGBM, EBM and Khiops on ten applied tables: python -m benchmarks.applied

All methods run on one thread and on the same three folds. It prints the tables of the accuracy page, and
draws log loss against terms.
"""

from __future__ import annotations

import argparse
import os
import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

import snb
from benchmarks import applied_data, timing
from benchmarks.accuracy import measure
from benchmarks.boosting import EarlyStoppedLightGBM
from snb._runtime.pictures import new_figure, save_figure

REFERENCE = "LightGBM"


def ebm(**options):
    """Two outer bags in place of the default fourteen, which would take seven times as long."""
    from interpret.glassbox import ExplainableBoostingClassifier

    return ExplainableBoostingClassifier(outer_bags=2, n_jobs=1, **options)


def khiops():
    from khiops.sklearn import KhiopsClassifier

    return KhiopsClassifier()


METHODS = {
    REFERENCE: EarlyStoppedLightGBM,
    'snb, pairs="auto"': lambda: snb.SparseNBCV(pairs="auto", random_state=0),
    "snb, defaults": lambda: snb.SparseNBCV(random_state=0),
    "snb, joint=False": lambda: snb.SparseNBCV(joint=False, random_state=0),
    "EBM": ebm,
    "EBM, no pairs": lambda: ebm(interactions=0),
    "Khiops": khiops,
}


def run(methods: list[str], seed: int) -> pd.DataFrame:
    """The mean of each measure over the folds, by method and table."""
    rows = []
    for name in applied_data.SOURCES:
        X, y = applied_data.load(name)
        splits = list(StratifiedKFold(3, shuffle=True, random_state=seed).split(y, y))
        for method in methods:
            if name == "credit":  # the first table: imports and compilation are not timed
                measure(METHODS[method](), X[:1000], y[:1000], np.arange(900), np.arange(900, 1000))
            rows += [
                {"method": method, "table": name, **measure(METHODS[method](), X, y, *each)}
                for each in splits
            ]
    return pd.DataFrame(rows).groupby(["method", "table"], sort=False).mean()


def overall(results: pd.DataFrame) -> pd.DataFrame:
    by_method = results.groupby("method", sort=False)
    log_losses = np.log(results["log_loss"]).groupby("method", sort=False).mean()
    ratios = np.exp(log_losses - log_losses[REFERENCE])
    return by_method.mean().assign(ratio=ratios, seconds=by_method["seconds"].sum())


def draw(table: pd.DataFrame, path: str) -> None:
    figure = new_figure(7, 4.2)
    ax = figure.subplots()
    ax.axhline(1, color="#a0a0a0", linestyle="--", linewidth=1)
    ax.annotate(REFERENCE, (0, 1), xytext=(6, 4), textcoords="offset points", color="#555555")
    for method, row in table.drop(REFERENCE).iterrows():
        colour = "#d55e00" if method.startswith("snb") else "#0072b2"
        ax.plot(row["terms"], row["ratio"], "o", color=colour, markersize=8)
        above = 5 if method == "snb, defaults" else -3  # clear of the points beside it
        ax.annotate(method, (row["terms"], row["ratio"]), xytext=(8, above), textcoords="offset points")
    ax.set(xlim=(0, 1.15 * table["terms"].max()), xlabel="terms (mean)", ylabel="log loss / LightGBM's")
    ax.set_title("Ten applied tables: lower and further left is better", loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the folds")
    parser.add_argument("--only-snb", action="store_true", help="leave out EBM and Khiops")
    parser.add_argument("--picture", default="applied.png")
    args = parser.parse_args()
    os.environ["KHIOPS_PROC_NUMBER"] = "1"
    warnings.simplefilter("ignore")
    timing.describe_machine()
    methods = [name for name in METHODS if not (args.only_snb and name.startswith(("EBM", "Khiops")))]
    with threadpool_limits(1):
        results = run(methods, args.seed)

    table = overall(results)
    timing.heading("Method", "Loss ratio", "Accuracy", "Terms", "CPU seconds")
    for method, row in table.iterrows():
        terms = "trees" if method == REFERENCE else f"{row['terms']:.1f}"
        timing.row(method, f"{row['ratio']:.3f}", f"{row['accuracy']:.1%}", terms, f"{row['seconds']:.1f}")
    timing.heading("Log loss", *methods)
    for name in applied_data.SOURCES:
        timing.row(name, *(f"{results.loc[(method, name), 'log_loss']:.4f}" for method in methods))
    draw(table, args.picture)


if __name__ == "__main__":
    main()
