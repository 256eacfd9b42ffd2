"""Hierarchical clustering with R's tie rule, and cutting the tree.

Murtagh's nearest-neighbour lists: each cluster remembers its nearest neighbour among higher indices, every
comparison is strict, and a merged cluster takes the lower index.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from snb._runtime.arrays import Floats, Ints
from snb._runtime.compiling import inner, kernel
from snb._runtime.stored import stored

LINKAGES = ("ward.D", "single", "complete", "average", "mcquitty", "median", "centroid", "ward.D2")
_WARD, _SINGLE, _COMPLETE, _AVERAGE, _MCQUITTY, _MEDIAN, _CENTROID, _WARD2 = range(8)


@stored("tree")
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

    def _check(self) -> None:
        n = len(self.order)
        joined = sorted(self.merge.ravel().tolist())
        steps = np.arange(1, n)[:, None]
        whole = n == 1 or joined == [*range(-n, 0), *range(1, n - 1)]
        if not (self.merge.shape == (n - 1, 2) and len(self.height) == n - 1 and whole):
            raise ValueError("its tree is not whole")
        if (self.merge >= steps).any():
            raise ValueError("its tree uses a cluster before making it")

    def to_scipy(self) -> Floats:
        """The linkage matrix that `scipy.cluster.hierarchy` takes."""
        n = len(self.order)
        children = np.where(self.merge < 0, -self.merge - 1, self.merge + n - 1)
        sizes = [1] * n
        for left, right in children.tolist():
            sizes.append(sizes[left] + sizes[right])
        return np.column_stack([children, self.height, sizes[n:]]).astype(np.float64)


@inner
def _lance_williams(linkage: int, ik: float, jk: float, ij: float, i: float, j: float, k: float) -> float:
    """The distance from cluster k to the union of i and j, from their distances and sizes."""
    if linkage == _AVERAGE:
        return (i * ik + j * jk) / (i + j)
    if linkage == _COMPLETE:
        return max(ik, jk)
    if linkage == _SINGLE:
        return min(ik, jk)
    if linkage == _MCQUITTY:
        return (ik + jk) / 2.0
    if linkage == _MEDIAN:
        return ((ik + jk) - ij / 2.0) / 2.0
    if linkage == _CENTROID:
        return (i * ik + j * jk - i * j * ij / (i + j)) / (i + j)
    return ((i + k) * ik + (j + k) * jk - k * ij) / (i + j + k)


@inner
def _nearest(distances: Floats, floor: float) -> tuple[int, float]:
    """The first least distance, none being below `floor`."""
    where, least = 0, np.inf
    for i in range(len(distances)):
        if distances[i] < least:
            where, least = i, distances[i]
            if least <= floor:
                break
    return where, least


@kernel
def _agglomerate(d: Floats, linkage: int, merge: Ints, height: Floats) -> None:
    """Cluster the condensed distances `d`, overwriting them. A cluster that is gone is infinitely far."""
    n = len(height) + 1
    row = np.empty(n, np.int64)  # d[row[i] + j] is the distance of i and j, for i < j
    neighbour, name, alive = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    gap, size = np.empty(n), np.empty(n)
    for i in range(n):
        row[i] = i * n - (i + 1) * (i + 2) // 2
        name[i], alive[i], size[i] = -i - 1, i, 1.0
        offset, gap[i] = _nearest(d[row[i] + i + 1 : row[i] + n], -np.inf)
        neighbour[i] = i + 1 + offset
    for step in range(n - 1):
        i, between = _nearest(gap, -np.inf)
        j = neighbour[i]
        height[step] = between
        if between == np.inf:  # the distances overflowed
            return
        swap = name[i] > 0 and name[j] < name[i]
        merge[step, 0], merge[step, 1] = (name[j], name[i]) if swap else (name[i], name[j])
        name[i], gap[j], d[row[i] + j] = step + 1, np.inf, np.inf

        kept = 0
        for k in alive[: n - step]:
            alive[kept] = k
            kept += k != j
            if k != i and k != j:
                ik = np.uint64(row[k] + i if k < i else row[i] + k)
                jk = np.uint64(row[k] + j if k < j else row[j] + k)
                merged = _lance_williams(linkage, d[ik], d[jk], between, size[i], size[j], size[k])
                d[ik], d[jk] = merged, np.inf
                if k < i and merged < gap[k]:
                    neighbour[k], gap[k] = i, merged
        size[i] += size[j]
        gap[i] = -np.inf
        for k in alive[:kept]:
            if neighbour[k] == i or neighbour[k] == j:
                offset, gap[k] = _nearest(d[row[k] + k + 1 : row[k] + n], gap[k])
                neighbour[k] = k + 1 + offset


def _leaf_order(merge: Ints) -> Ints:
    children = merge.tolist()
    order, pending = [], [len(children) or -1]
    while pending:
        node = pending.pop()
        if node < 0:
            order.append(-node)
        else:
            pending.extend(reversed(children[node - 1]))
    return np.array(order, dtype=np.int64)


def cluster(condensed: Floats, n: int, linkage: str, labels: list[str] | None = None) -> Tree:
    """Cluster `n` items from their finite condensed distances, which are overwritten."""
    merge, height = np.zeros((n - 1, 2), dtype=np.int64), np.zeros(n - 1)
    if linkage == "ward.D2":
        with np.errstate(over="ignore"):
            np.square(condensed, out=condensed)
    _agglomerate(condensed, LINKAGES.index(linkage), merge, height)
    if not np.isfinite(height).all():
        raise ValueError(f"the distances are too large for {linkage} linkage; scale them down")
    if linkage == "ward.D2":
        height = np.sqrt(height)
    return Tree(merge, height, _leaf_order(merge), labels, linkage)


@kernel
def _groups(merge: Ints, merges_done: Ints, out: Ints) -> None:
    n = len(merge) + 1
    lowest = np.empty(n, np.int64)  # the first item of the cluster each step makes
    joins, when = np.empty(n, np.int64), np.empty(n, np.int64)  # item i joins an earlier one at some step
    when[0] = n
    for step in range(n - 1):
        a, b = merge[step, 0], merge[step, 1]
        a = -a - 1 if a < 0 else lowest[a - 1]
        b = -b - 1 if b < 0 else lowest[b - 1]
        lowest[step] = joins[max(a, b)] = min(a, b)
        when[max(a, b)] = step
    for cut in range(len(merges_done)):
        count = 0
        for i in range(n):
            if when[i] < merges_done[cut]:
                out[cut, i] = out[cut, joins[i]]
            else:
                out[cut, i] = count
                count += 1


def groups_after(tree: Tree, merges_done: Any) -> Ints:
    """Group numbers from 0, by first appearance, after each given number of merges; a row a cut."""
    merges_done = np.array(merges_done, dtype=np.int64, ndmin=1)
    out = np.empty((len(merges_done), len(tree.order)), dtype=np.int64)
    _groups(np.array(tree.merge, dtype=np.int64, order="C"), merges_done, out)
    return out


def merges_up_to(tree: Tree, heights: Any) -> Ints:
    """How many merges come before the first one above each height."""
    return np.searchsorted(np.maximum.accumulate(tree.height), heights, side="right")
