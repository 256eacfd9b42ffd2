"""Agglomerative clustering with R's tie rule, and cutting the tree.

The algorithm is Murtagh's nearest-neighbour lists: each cluster remembers its nearest neighbour among those
of higher index. R's trees come from three rules: every comparison is strict, so the first of equal distances
wins; a merged cluster takes the lower index; and each update is rounded in the order written here.

References
----------
Lance, G. N. and Williams, W. T. (1967). A general theory of classificatory sorting strategies:
1. Hierarchical systems. The Computer Journal 9(4), 373-380.

Murtagh, F. (1983). A survey of recent advances in hierarchical clustering algorithms.
The Computer Journal 26(4), 354-359.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from snb._rcompat.rounding import choose
from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import ELEMENT, STEP, inner, inner_or, kernel_if_large

LINKAGES = ("ward.D", "single", "complete", "average", "mcquitty", "median", "centroid", "ward.D2")
_WARD, _SINGLE, _COMPLETE, _AVERAGE, _MCQUITTY, _MEDIAN, _CENTROID, _WARD2 = range(8)


@dataclass(frozen=True, eq=False)
class Tree:
    """The result of `hclust`, in R's form.

    Attributes
    ----------
    merge : ndarray of shape (n - 1, 2)
        What each step joins: -i is item i, and +s the cluster made at step s, both counted from 1.
    height : ndarray of shape (n - 1,)
    order : ndarray of shape (n,)
        The items, from 1, as a dendrogram draws them.
    labels : list of str or None
    method : str
    """

    merge: Ints
    height: Floats
    order: Ints
    labels: list[str] | None
    method: str

    def to_scipy(self) -> Floats:
        """The linkage matrix that `scipy.cluster.hierarchy` takes."""
        n = len(self.order)
        children = np.where(self.merge < 0, -self.merge - 1, self.merge + n - 1)
        sizes = [1] * n
        for left, right in children.tolist():
            sizes.append(sizes[left] + sizes[right])
        return np.column_stack([children, self.height, sizes[n:]]).astype(np.float64)


def check_tree(tree: Tree) -> None:
    n = len(tree.order)
    joined = sorted(tree.merge.ravel().tolist())
    steps = np.arange(1, n)[:, None]
    whole = n == 1 or joined == [*range(-n, 0), *range(1, n - 1)]
    if not (tree.merge.shape == (n - 1, 2) and len(tree.height) == n - 1 and whole):
        raise ValueError("its tree is not whole")
    if tree.labels is not None and len(tree.labels) != n:
        raise ValueError(f"its tree has {len(tree.labels)} labels for {n} items")
    if (tree.merge >= steps).any():
        raise ValueError("its tree uses a cluster before making it")


@inner
def _lance_williams(
    linkage: int, d_ik: float, d_jk: float, d_ij: float, n_i: float, n_j: float, n_k: float
) -> float:
    """The distance from cluster k to the union of i and j, from the three's distances `d` and sizes `n`."""
    if linkage == _AVERAGE:
        return (n_i * d_ik + n_j * d_jk) / (n_i + n_j)
    if linkage == _COMPLETE:
        return choose(d_jk > d_ik, d_jk, d_ik)
    if linkage == _SINGLE:
        return choose(d_jk < d_ik, d_jk, d_ik)
    if linkage == _MCQUITTY:
        return (d_ik + d_jk) / 2.0
    if linkage == _MEDIAN:
        return ((d_ik + d_jk) - d_ij / 2.0) / 2.0
    if linkage == _CENTROID:
        return (n_i * d_ik + n_j * d_jk - n_i * n_j * d_ij / (n_i + n_j)) / (n_i + n_j)
    return ((n_i + n_k) * d_ik + (n_j + n_k) * d_jk - n_k * d_ij) / (n_i + n_j + n_k)  # both Ward's


def _first_minimum_plainly(distances: Floats, _: float) -> tuple[int, float]:
    least = np.fmin.reduce(distances, initial=np.inf)
    position = int((distances == least).argmax()) if least < np.inf else 0
    return position, distances[position] if least < np.inf else np.inf


@inner_or(_first_minimum_plainly)
def _first_minimum(distances: Floats, lower_bound: float) -> tuple[int, float]:
    """The position and value of the first minimum of a vector; (0, inf) if nothing in it is finite.

    The caller knows that no value is below `lower_bound`, so the scan stops on reaching it. With many tied
    distances that saves most of the scan.
    """
    position, least = 0, np.inf
    for i in range(len(distances)):
        if distances[i] < least:
            position, least = i, distances[i]
            if least <= lower_bound:
                break
    return position, least


def _update_distances_plainly(
    d: Any, row: Ints, active: Ints, size: Any, linkage: int, i: int, j: int, neighbour: Ints, nearest: Floats
) -> None:
    d_ij, d[row[i] + j] = d[row[i] + j], np.inf
    k = active[(active != i) & (active != j)]
    active[:-1] = active[active != j]
    ik, jk = (row[np.minimum(k, each)] + np.maximum(k, each) for each in (i, j))
    d[ik], d[jk] = _lance_williams(linkage, d[ik], d[jk], d_ij, size[i], size[j], size[k]), np.inf
    is_nearer = (k < i) & (d[ik] < nearest[k])
    neighbour[k[is_nearer]], nearest[k[is_nearer]] = i, d[ik[is_nearer]]


@inner_or(_update_distances_plainly)
def _update_distances(
    d: Floats,
    row: Ints,
    active: Ints,
    size: Floats,
    linkage: int,
    i: int,
    j: int,
    neighbour: Ints,
    nearest: Floats,
) -> None:
    """Give cluster i the distances of its union with j, and close the gap that j leaves in `active`."""
    d_ij, d[row[i] + j] = d[row[i] + j], np.inf
    n_active = 0
    for k in active:
        active[n_active] = k
        if k != j:
            n_active += 1
        if k != i and k != j:
            ik = np.uint64(row[k] + i if k < i else row[i] + k)
            jk = np.uint64(row[k] + j if k < j else row[j] + k)
            merged = _lance_williams(linkage, d[ik], d[jk], d_ij, size[i], size[j], size[k])
            d[ik], d[jk] = merged, np.inf
            if k < i and merged < nearest[k]:
                neighbour[k], nearest[k] = i, merged


@kernel_if_large(lambda d, size, *_: 300 * len(size) * STEP + len(d) * (STEP + 30 * ELEMENT), allowance=1.0)
def _agglomerate(d: Floats, size: Floats, linkage: int, merge: Ints, height: Floats) -> None:
    """Join the two closest clusters n - 1 times, filling `merge` (n - 1, 2) and `height` (n - 1,).

    `d` (n (n - 1) / 2,) holds the condensed distances and `size` (n,) the sizes of the clusters; both are
    overwritten. When j is merged into i, its distances become infinite, so the search for a nearest neighbour
    is a plain scan of one row. Only clusters whose nearest neighbour was i or j are searched again. If the
    distances overflow, the height of that step is infinite and the rest is left unfilled.
    """
    n = len(height) + 1
    row = np.empty(n, np.int64)  # d[row[i] + j] is the distance of i and j, for i < j
    label = np.empty(n, np.int64)  # the cluster's number in `merge`
    active = np.empty(n, np.int64)  # the clusters that remain, in order
    neighbour, nearest = np.empty(n, np.int64), np.empty(n)  # the nearest later cluster, and its distance
    for i in range(n):
        row[i] = i * n - (i + 1) * (i + 2) // 2
        label[i], active[i] = -i - 1, i
        offset, nearest[i] = _first_minimum(d[row[i] + i + 1 : row[i] + n], -np.inf)
        neighbour[i] = i + 1 + offset
    for step in range(n - 1):
        i, d_ij = _first_minimum(nearest, -np.inf)
        j = neighbour[i]
        height[step] = d_ij
        if d_ij == np.inf:
            return
        # R lists a single item before a cluster, and an earlier cluster before a later one.
        swap = label[i] > 0 and label[j] < label[i]
        merge[step, 0], merge[step, 1] = (label[j], label[i]) if swap else (label[i], label[j])
        label[i], nearest[j] = step + 1, np.inf
        _update_distances(d, row, active[: n - step], size, linkage, i, j, neighbour, nearest)
        size[i] += size[j]
        nearest[i] = -np.inf  # all of i's distances changed; any other row's minimum can only have risen
        for k in active[: n - step - 1]:
            if neighbour[k] == i or neighbour[k] == j:
                offset, nearest[k] = _first_minimum(d[row[k] + k + 1 : row[k] + n], nearest[k])
                neighbour[k] = k + 1 + offset


def _leaf_order(merge: Ints) -> Ints:
    """The items (n,), from 1, left to right. It keeps its own stack, as a tree can be n levels deep."""
    children = merge.tolist()
    order, pending = [], [len(children) or -1]
    while pending:
        node = pending.pop()
        if node < 0:
            order.append(-node)
        else:
            pending.extend(reversed(children[node - 1]))
    return np.array(order, dtype=np.int64)


def cluster(
    condensed: Floats, n: int, linkage: str, labels: list[str] | None = None, members: Floats | None = None
) -> Tree:
    """Cluster `n` items from their finite condensed distances, which are overwritten.

    An item may itself be a cluster, whose size is in `members` (n,).
    """
    sizes = np.ones(n) if members is None else np.array(members, dtype=np.float64)
    merge, height = np.zeros((n - 1, 2), dtype=np.int64), np.zeros(n - 1)
    if linkage == "ward.D2":
        with np.errstate(over="ignore"):
            np.square(condensed, out=condensed)
    _agglomerate(condensed, sizes, LINKAGES.index(linkage), merge, height)
    if not np.isfinite(height).all():
        raise ValueError(f"the distances are too large for {linkage} linkage; scale them down")
    if linkage == "ward.D2":
        height = np.sqrt(height)
    return Tree(merge, height, _leaf_order(merge), labels, linkage)


@kernel_if_large(lambda merge, merges_done, out: (out.size + 5 * len(merge)) * STEP)
def _fill_groups(merge: Ints, merges_done: Ints, out: Ints) -> None:
    """Fill `out` (n_cuts, n) with each item's group after each of `merges_done` (n_cuts,) merges.

    A cluster is represented by its first item, so a merge attaches one item to an earlier one, its parent.
    One pass over the items then gives a cut: an attached item takes its parent's group, and any other opens
    a new one. That numbers the groups by first appearance, as `cutree` does, in O(n) a cut.
    """
    n = len(merge) + 1
    first_item = np.empty(n, np.int64)  # the first item of the cluster each step makes
    parent, attached_at = np.empty(n, np.int64), np.empty(n, np.int64)
    attached_at[0] = n  # never
    for step in range(n - 1):
        a, b = merge[step, 0], merge[step, 1]
        a = -a - 1 if a < 0 else first_item[a - 1]
        b = -b - 1 if b < 0 else first_item[b - 1]
        first_item[step] = parent[max(a, b)] = min(a, b)
        attached_at[max(a, b)] = step
    for cut in range(len(merges_done)):
        n_groups = 0
        for i in range(n):
            if attached_at[i] < merges_done[cut]:
                out[cut, i] = out[cut, parent[i]]
            else:
                out[cut, i] = n_groups
                n_groups += 1


def groups_after(tree: Tree, merges_done: ArrayLike) -> Ints:
    """Group numbers (n_cuts, n) from 0, by first appearance, after each given number of merges."""
    merges_done = np.array(merges_done, dtype=np.int64, ndmin=1)
    out = np.empty((len(merges_done), len(tree.order)), dtype=np.int64)
    _fill_groups(np.array(tree.merge, dtype=np.int64, order="C"), merges_done, out)
    return out


def merges_up_to(tree: Tree, heights: ArrayLike) -> Ints:
    """How many merges come before the first one above each height."""
    return np.searchsorted(np.maximum.accumulate(tree.height), np.asarray(heights), side="right")
