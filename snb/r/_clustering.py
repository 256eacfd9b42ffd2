"""`hclust` and `cutree` of R's stats package."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import native
from snb._paper.clustering import LINKAGES, Tree, check_tree, cluster, groups_after, merges_up_to
from snb._runtime.arrays import Ints
from snb._runtime.options import one_of
from snb.r._arguments import scalar


def hclust(d: Any, method: str = "complete") -> Tree:
    """Cluster hierarchically, breaking ties as R does.

    Parameters
    ----------
    d : array-like
        Distances, square or condensed. Of a square matrix only the lower triangle is read, as by `as.dist`.
    method : str
        "ward.D", "ward.D2", "single", "complete", "average", "mcquitty", "median" or "centroid".

    Returns
    -------
    tree
        With R's `merge`, `height`, `order`, `labels` and `method`, and `to_scipy()`.

    Examples
    --------
    >>> from snb import r
    >>> r.hclust([2, 1, 1, 1, 1, 1], method="average").merge.tolist()
    [[-1, -3], [-4, 1], [-2, 2]]
    """
    method = scalar(method)
    begun = [name for name in LINKAGES if isinstance(method, str) and name.startswith(method)]
    method = "ward.D" if method == "ward" else begun[0] if len(begun) == 1 else method
    one_of("method", method, LINKAGES)
    d = native(d)
    labels = [str(name) for name in d.columns] if isinstance(d, pd.DataFrame) else None
    values = np.asarray(d, dtype=np.float64)
    if values.ndim == 2 and values.shape[0] == values.shape[1]:
        n = len(values)
        condensed = np.concatenate([np.empty(0), *(values[i + 1 :, i] for i in range(n))])
    else:
        n = (1 + math.isqrt(1 + 8 * values.size)) // 2
        if values.ndim != 1 or n * (n - 1) // 2 != values.size:
            raise ValueError(
                f"d must be a square matrix or condensed distances, but has shape {values.shape}"
            )
        condensed = values.copy()
    if n < 2:
        raise ValueError("d must hold at least two items to cluster")
    if not np.isfinite(condensed).all():
        bad = int(np.isfinite(condensed).argmin())
        i, j = (int(side[bad]) + 1 for side in np.triu_indices(n, 1))
        raise ValueError(f"d is {condensed[bad]} for items {i} and {j}; distances must be finite")
    return cluster(condensed, n, method, labels)


def _as_tree(tree: Any) -> Tree:
    """The result of `hclust`, snb's or R's own."""
    parts = native(tree)
    if isinstance(parts, Tree):
        return parts
    if not (isinstance(parts, dict) and {"merge", "height", "order"} <= parts.keys()):
        raise ValueError(f"tree must be the result of hclust, not {type(tree).__name__}")
    merge, order = (np.array(parts[name], dtype=np.int64, order="C") for name in ("merge", "order"))
    method = "" if parts.get("method") is None else str(np.ravel(parts["method"])[0])
    built = Tree(merge, np.array(parts["height"], dtype=np.float64), order, None, method)
    try:
        check_tree(built)
    except ValueError as error:
        raise ValueError(f"tree is not a valid hclust result: {error}") from None
    return built


def cutree(tree: Any, k: Any = None, h: Any = None) -> Ints:
    """Cut a tree into `k` groups, or at height `h` with merges at exactly `h` included.

    Returns
    -------
    ndarray of shape (n,), or (n, n_cuts) for several `k` or `h`
        Group numbers from 1, by first appearance.

    Examples
    --------
    >>> from snb import r
    >>> r.cutree(r.hclust([2, 1, 1, 1, 1, 1], method="average"), k=2)
    array([1, 2, 1, 1])
    """
    tree, k, h = _as_tree(tree), scalar(k), scalar(h)
    if k is None and h is None:
        raise ValueError("give k or h")
    n = len(tree.order)
    cuts = np.array(native(h if k is None else k), dtype=np.float64).ravel()
    if k is not None:
        if not ((cuts >= 1) & (cuts <= n) & (cuts == np.floor(cuts))).all():
            raise ValueError(f"k must be whole and between 1 and {n}, not {k!r}")
        merges = n - cuts.astype(np.int64)
    else:
        if np.isnan(cuts).any():
            raise ValueError("h must not be missing")
        if (np.diff(tree.height) < -1e-12 * np.abs(tree.height[1:])).any():  # more than rounding
            raise ValueError(f"this {tree.method} tree has heights out of order, so cut it with k, not h")
        merges = merges_up_to(tree, cuts)
    groups = groups_after(tree, merges).T + 1
    return groups[:, 0] if len(cuts) == 1 else groups
