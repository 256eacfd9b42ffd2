"""Sampling with unequal probabilities, drawing the items that R draws from the same stream.

References
----------
Walker, A. J. (1977). An efficient method for generating discrete random variables with general distributions.
ACM Transactions on Mathematical Software 3(3), 253-256.

Williams, J. W. J. (1964). Algorithm 232: Heapsort. Communications of the ACM 7(6), 347-348.
"""

from __future__ import annotations

import numpy as np

from snb._rcompat.random import index_below, uniform
from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

# R's manual gives the alias method for more than 200 "reasonably probable" items. Running R shows that those
# are the ones with over a tenth of the mean probability.
_MOST_WITHOUT_ALIASES = 200
_PROBABLE = 0.1


@inner
def _sift_down(p: Floats, heap: Ints, node: int, size: int) -> None:
    """Let the item at `node` sink in `heap[:size]`, which has the least probable item on top."""
    item = heap[node]
    while 2 * node + 1 < size:
        child = 2 * node + 1
        if child + 1 < size and p[heap[child + 1]] < p[heap[child]]:
            child += 1
        if p[heap[child]] >= p[item]:
            break
        heap[node], node = heap[child], child
    heap[node] = item


@kernel
def _sort_descending(p: Floats, items: Ints) -> None:
    """Sort `items` (n,) by falling `p`. Only heapsort leaves equal probabilities in the order that R has."""
    for node in range(len(items) // 2 - 1, -1, -1):
        _sift_down(p, items, node, len(items))
    for last in range(len(items) - 1, 0, -1):
        items[0], items[last] = items[last], items[0]
        _sift_down(p, items, 0, last)


@kernel
def _draw_by_inversion(state: Unsigned, p: Floats, items: Ints, replace: bool, out: Ints) -> None:
    """Fill `out` (size,), each time with the first of `items` whose running sum of `p` reaches a uniform.

    `p` (n,) is in the order of `items`. Without replacement a drawn item is removed from both, and the
    uniform is scaled to the probability that is left.
    """
    n, left = len(items), 1.0
    for i in range(len(out)):
        target, j, reached = left * uniform(state), 0, p[0]
        while j < n - 1 and reached < target:
            j += 1
            reached += p[j]
        out[i] = items[j]
        if not replace:
            left -= p[j]
            n -= 1
            for k in range(j, n):
                p[k], items[k] = p[k + 1], items[k + 1]


@kernel
def _draw_by_aliases(state: Unsigned, share: Floats, queue: Ints, n_short: int, out: Ints) -> None:
    """Fill `out` (size,) by Walker's method: pick a cell evenly, then its own item or its alias.

    `share` (n,) is n times the probabilities. `queue` (n,) lists the `n_short` cells below 1 and then the
    others. Each short cell in turn is topped up by the first full one, which may become short itself.
    """
    n = len(share)
    alias = np.arange(n)
    donor = n_short
    for position in range(n - 1):
        if donor == n or position == donor:
            break
        short, full = queue[position], queue[donor]
        alias[short] = full
        share[full] += share[short] - 1.0
        if share[full] < 1.0:
            donor += 1
    for i in range(len(out)):
        cell = index_below(state, n)
        out[i] = cell if uniform(state) < share[cell] else alias[cell]


def weighted_draws(state: Unsigned, weights: Floats, size: int, replace: bool) -> Ints:
    """`size` positions from 0 in `weights`, which are finite, at least 0 and not all 0."""
    with np.errstate(over="ignore"):
        total = np.cumsum(weights)[-1]  # from first to last, which `sum` is not
    if np.isinf(total):
        raise ValueError("the sum of prob overflows; scale it down")
    p, n = weights / total, len(weights)
    out = np.empty(size, dtype=np.int64)
    if replace and np.count_nonzero(n * p > _PROBABLE) > _MOST_WITHOUT_ALIASES:
        short = n * p < 1
        queue = np.concatenate([np.flatnonzero(short), np.flatnonzero(~short)[::-1]])
        _draw_by_aliases(state, n * p, queue, int(short.sum()), out)
    else:
        items = np.arange(n, dtype=np.int64)
        _sort_descending(p, items)
        _draw_by_inversion(state, p[items], items, replace, out)
    return out
