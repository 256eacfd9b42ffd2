"""Drawing subsets of features from cuts of the tree: steps 5 to 8 of the method."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from snb._paper.clustering import Tree, groups_after, merges_up_to
from snb._rcompat.random import DRAW_SECONDS, RandomStream, index_below, uniform
from snb._runtime.arrays import Floats, Ints, Mask, Unsigned
from snb._runtime.compiling import kernel_if_large
from snb._runtime.limits import require_memory
from snb._runtime.options import whole_number

_AUTO_CUTS = 100  # cuts for n_cuts="auto": every merge of a small tree, and bounded work for a large one
_BYTES_PER_SUBSET = 1024  # allowed for a subset's key and measures, besides 8 bytes a feature


def check_cuts(n_cuts: Any) -> int | Floats:
    """The `n_cuts` option as a count or as heights."""
    if isinstance(n_cuts, str) and n_cuts == "auto":
        return _AUTO_CUTS
    if isinstance(n_cuts, Real):
        return whole_number("n_cuts", n_cuts)
    try:
        heights = np.array(n_cuts, dtype=np.float64)
    except (TypeError, ValueError):
        heights = np.empty(0)
    if heights.ndim != 1 or not len(heights) or not np.isfinite(heights).all():
        raise ValueError(f"n_cuts must be 'auto', a count or a list of heights, not {n_cuts!r}")
    return heights


def plan_cuts(tree: Tree, cuts: int | Floats) -> tuple[Ints, Floats]:
    """The number of merges before each cut, and its height. A count spreads cuts evenly over the merges."""
    if isinstance(cuts, np.ndarray):
        return merges_up_to(tree, cuts), cuts
    merges = len(tree.height)
    count = min(cuts, merges)
    done = 1 + np.arange(count) * (merges - 1) // max(count - 1, 1)
    return done, tree.height[done - 1]


@kernel_if_large(lambda groups, n_draws, *_: groups.size * n_draws * DRAW_SECONDS, allowance=1.0)
def _fill_subsets(
    groups: Ints, n_draws: int, keep: float, state: Unsigned, space: Ints, out: Mask, cut_of: Ints
) -> int:
    """Fill `out` (max_subsets, p) with subsets and `cut_of` with each one's cut; return how many there are.

    `groups` (n_cuts, p) has each feature's cluster. At each cut, `n_draws` combinations of one feature a
    cluster are drawn, or all are listed if there are no more than that. Each feature of a combination is then
    kept with probability `keep`. All of a cut's combinations are drawn before any is thinned, as the order of
    the draws decides the result for a seed. `space` (3 + n_draws, p) is scratch.
    """
    p = groups.shape[1]
    size, start, members, picks = space[0], space[1], space[2], space[3:]
    n_subsets = 0
    for cut in range(len(groups)):
        n_groups = 0
        for j in range(p):
            size[j] = 0
        for group in groups[cut]:
            size[group] += 1
            n_groups = max(n_groups, group + 1)
        combinations, end = 1, 0
        for group in range(n_groups):
            combinations = min(combinations * size[group], n_draws + 1)  # capped, so it cannot overflow
            end += size[group]
            start[group] = end
        for j in range(p - 1, -1, -1):  # a counting sort: cluster g's features begin at members[start[g]]
            start[groups[cut, j]] -= 1
            members[start[groups[cut, j]]] = j

        count = min(combinations, n_draws)
        for draw in range(count):
            rest = draw
            for group in range(n_groups):
                if combinations > n_draws:
                    choice = index_below(state, size[group])
                else:  # all of them, the first group changing fastest
                    rest, choice = rest // size[group], rest % size[group]
                picks[draw, group] = members[start[group] + choice]
        for draw in range(count):
            for j in picks[draw, :n_groups]:
                out[n_subsets, j] = uniform(state) < keep
            cut_of[n_subsets] = cut
            n_subsets += 1
    return n_subsets


def draw_subsets(
    tree: Tree,
    cuts: int | Floats,
    n_draws: int,
    keep_probability: float,
    informative: Mask,
    stream: RandomStream,
    required: Sequence[int] = (),
) -> tuple[Mask, Floats]:
    """Distinct subsets of the `informative` features in the order drawn, and the height of each one's cut.

    The set of all of them comes last, with height NaN, unless it was drawn. The `required` features are added
    to every subset.
    """
    merges, heights = plan_cuts(tree, cuts)
    max_subsets, p = len(merges) * n_draws + 1, len(informative)
    require_memory(
        max_subsets * (8.0 * p + _BYTES_PER_SUBSET), f"n_draws={n_draws:,} at {len(merges):,} cuts"
    )
    masks, cut_of = np.zeros((max_subsets, p), dtype=bool), np.full(max_subsets, len(merges))
    groups, space = groups_after(tree, merges), np.empty((3 + n_draws, p), dtype=np.int64)
    n_subsets = _fill_subsets(groups, n_draws, keep_probability, stream._state, space, masks, cut_of)
    masks[n_subsets] = True
    masks = masks[: n_subsets + 1] & informative
    masks[:, list(required)] = True
    packed = np.packbits(masks, axis=1)
    first: dict[bytes, int] = {bytes(packed.shape[1]): -1}  # the empty subset leads, to be left out below
    for i, key in enumerate(packed.view(f"V{packed.shape[1]}").ravel().tolist()):
        first.setdefault(key, i)
    kept = list(first.values())[1:] or [n_subsets]  # with no informative feature, the prior stands alone
    return masks[kept], np.append(heights, np.nan)[cut_of[kept]]
