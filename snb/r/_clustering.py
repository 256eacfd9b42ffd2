"""`hclust` and `cutree` of R's stats package."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snb._data.frames import native
from snb._paper.clustering import LINKAGES, Tree, check_tree, cluster, groups_after, merges_up_to
from snb._runtime.arrays import Floats, Ints
from snb.r._arguments import abbreviated, as_vector, numeric_column, scalar
from snb.r._distances import lower_triangle
from snb.r._named import Dist, Groups, Labels


class Hclust(Tree):
    """A tree that prints briefly, as R's does."""

    def __repr__(self) -> str:
        return f"Hierarchical clustering of {len(self.order)} objects, method {self.method!r}"


def _sizes(members: Any, n: int) -> Floats:
    sizes = numeric_column(as_vector(members, "members"), "members")
    if len(sizes) != n:
        raise ValueError(f"members has {len(sizes)} sizes, but d has {n} items")
    if len(bad := np.flatnonzero(~((sizes > 0) & np.isfinite(sizes)))):
        raise ValueError(
            f"members is {sizes[bad[0]]} for item {bad[0] + 1}; sizes must be above 0 and finite"
        )
    return sizes


def hclust(d: Any, method: str = "complete", members: ArrayLike | None = None) -> Tree:
    """Cluster hierarchically, breaking ties as R does.

    Parameters
    ----------
    d : array-like
        The result of `dist` or `as_dist`, or distances, square or condensed. Of a square matrix only the
        lower triangle is read.
    method : str
        "ward.D", "ward.D2", "single", "complete", "average", "mcquitty", "median" or "centroid".
    members : array-like of shape (n,), optional
        The size of each item, where the items are themselves clusters.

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
    method = abbreviated("method", "ward.D" if scalar(method) == "ward" else method, LINKAGES)
    d = native(d)
    labels = [str(name) for name in d.columns] if isinstance(d, pd.DataFrame) else None
    if isinstance(d, Dist):
        labels = d.labels
    condensed, n = lower_triangle(d, "d")
    if n < 2:
        raise ValueError("d must hold at least two items to cluster")
    if not np.isfinite(condensed).all():
        bad = int(np.isfinite(condensed).argmin())
        i, j = (int(side[bad]) + 1 for side in np.triu_indices(n, 1))
        raise ValueError(f"d is {condensed[bad]} for items {i} and {j}; distances must be finite")
    tree = cluster(condensed, n, method, labels, None if native(members) is None else _sizes(members, n))
    return Hclust(tree.merge, tree.height, tree.order, None if labels is None else Labels(labels), method)


def as_tree(tree: Any) -> Tree:
    """The result of `hclust`, snb's or R's own."""
    parts = native(tree)
    if isinstance(parts, Tree):
        return parts
    if not (isinstance(parts, dict) and {"merge", "height", "order"} <= parts.keys()):
        raise ValueError(f"tree must be the result of hclust, not {type(tree).__name__}")
    merge, order = (np.array(parts[name], dtype=np.int64, order="C") for name in ("merge", "order"))
    method = "" if parts.get("method") is None else str(np.ravel(parts["method"])[0])
    labels = None if parts.get("labels") is None else [str(label) for label in parts["labels"]]
    built = Tree(merge, np.array(parts["height"], dtype=np.float64), order, labels, method)
    try:
        check_tree(built)
    except ValueError as error:
        raise ValueError(f"tree is not a valid hclust result: {error}") from None
    return built


def cutree(tree: Any, k: Any = None, h: Any = None) -> Ints:
    """Cut a tree into `k` groups, or at height `h` with merges at exactly `h` included.

    The fraction of `k` is dropped.

    Returns
    -------
    ndarray of shape (n,), or (n, n_cuts) for several `k` or `h`
        Group numbers from 1, by first appearance. If the tree has labels, the array has them as `names`,
        prints them, takes one or several as an index, and gives a Series or DataFrame by `to_pandas()`.

    Examples
    --------
    >>> from snb import r
    >>> r.cutree(r.hclust([2, 1, 1, 1, 1, 1], method="average"), k=2)
    array([1, 2, 1, 1])
    """
    tree, k, h = as_tree(tree), scalar(k), scalar(h)
    if k is None and h is None:
        raise ValueError("give k or h")
    n = len(tree.order)
    cuts = np.array(native(h if k is None else k), dtype=np.float64).ravel()
    if k is not None:
        cuts = np.trunc(cuts)
        if not ((cuts >= 1) & (cuts <= n)).all():
            raise ValueError(f"k must be between 1 and {n}, not {k!r}")
        merges = n - cuts.astype(np.int64)
    else:
        if np.isnan(cuts).any():
            raise ValueError("h must not be missing")
        if (np.diff(tree.height) < -1e-12 * np.abs(tree.height[1:])).any():  # more than rounding
            raise ValueError(f"this {tree.method} tree has heights out of order, so cut it with k, not h")
        merges = merges_up_to(tree, cuts)
    groups = groups_after(tree, merges).T + 1
    groups = groups[:, 0] if len(cuts) == 1 else groups
    return groups if tree.labels is None else Groups.of(groups, tree.labels, [f"{cut:.15g}" for cut in cuts])
