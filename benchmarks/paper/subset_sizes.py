"""The size of Table 2's subsets, under other readings of what the paper leaves open."""

from __future__ import annotations

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import snb
from benchmarks.paper.markdown import table
from benchmarks.paper.pieces import Piece
from benchmarks.paper.protocol import folds_of
from benchmarks.paper.simulation import PAPER, fit_and_test, simulate
from snb._paper.clustering import Tree, groups_after
from snb._paper.subsets import plan_cuts

_MOST_RUNS = 3
_SETTINGS = ((100, 0.9), (300, 0.9), (500, 0.9), (500, 0.7), (500, 0.5), (500, 0.1))
_LARGEST_SAMPLE = 4.5e15  # R's sample() refuses a larger population


def _countable_cuts(tree: Tree) -> NDArray[np.float64]:
    """The default cuts, less those with too many combinations for R to draw one by its number."""
    merges, heights = plan_cuts(tree, 100)
    digits = np.array([np.log10(np.bincount(groups)).sum() for groups in groups_after(tree, merges)])
    return heights[digits <= np.log10(_LARGEST_SAMPLE)]


def _variants(average: Tree, complete: Tree) -> dict[str, dict[str, Any]]:
    """Options of `SparseNB`, given its trees under two linkages."""
    return {
        "cuts even over heights": {"n_cuts": np.linspace(average.height[0], average.height[-1], 100)},
        "cuts at the top 100 merges": {"n_cuts": average.height[-100:]},
        "cuts at the top 15 merges": {"n_cuts": average.height[-15:]},
        "q = 0.2": {"keep_probability": 0.2},
        "countable cuts only": {"n_cuts": _countable_cuts(average)},
        "countable cuts only, complete linkage": {"n_cuts": _countable_cuts(complete), "linkage": "complete"},
    }


def _ties(candidates: pd.DataFrame, n_validation: int) -> dict[str, float]:
    """How many subsets tie for the best, and the sizes that other ways of settling ties would give."""
    score, size = candidates["score"], candidates["size"]
    best = score.max()
    error = np.sqrt(best * (1 - best) / n_validation)
    return {
        "tied": (score == best).sum(),
        "largest_tied": size[score == best].max(),
        "smallest_within_error": size[score >= best - error].min(),
    }


def _compute(p: int, rho: float, run: int) -> pd.DataFrame:
    X, y, categorical = simulate(p, rho, run, "all rows")
    rows = []
    for seed, test in folds_of(y, run):
        make = partial(snb.SparseNB, categorical=categorical, random_state=seed)
        default, complete = make(), make(linkage="complete")
        row = fit_and_test(default, X, y, test) | _ties(default.candidates_, len(default.validation_rows_))
        rows.append({"variant": "default", **row})
        rows.append({"variant": "complete linkage", **fit_and_test(complete, X, y, test)})
        for variant, options in _variants(default.tree_, complete.tree_).items():
            rows.append({"variant": variant, **fit_and_test(make(**options), X, y, test)})
    return pd.DataFrame(rows)


def pieces(runs: int) -> list[Piece]:
    return [
        Piece(_compute, {"p": p, "rho": rho, "run": run})
        for run, (p, rho) in product(range(min(runs, _MOST_RUNS)), _SETTINGS)
    ]


def report(results: pd.DataFrame, folder: Path) -> str:
    means = results.groupby(["variant", "p", "rho"], sort=False).mean()
    settings = list(dict.fromkeys(zip(results["p"], results["rho"], strict=True)))
    header = [f"p={p}, rho={rho}" for p, rho in settings]
    rows = [["paper", *("{size:.1f} / {sparse:.1f}".format(**PAPER.loc[each]) for each in settings)]]
    for variant in results["variant"].unique():
        cells = (means.loc[(variant, *each)] for each in settings)
        rows.append([variant, *(f"{cell.n_features:.1f} / {100 * cell.accuracy:.1f}" for cell in cells)])
    names = {
        "tied": "subsets tied for the best score",
        "n_features": "features of the smallest of them (the default)",
        "largest_tied": "features of the largest of them",
        "smallest_within_error": "features of the smallest within one standard error",
    }
    ties = [
        [name, *(f"{means.loc[('default', *each), column]:.1f}" for each in settings)]
        for column, name in names.items()
    ]
    return "\n".join(
        ["Features / accuracy:\n", table(["Variant", *header], rows), table(["Ties", *header], ties)]
    )
