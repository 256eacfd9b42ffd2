"""Drawing subsets of features from cuts of the tree: steps 5 to 8 of the method."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from snb._paper.clustering import Tree, groups_after, merges_up_to
from snb._rcompat.random import RandomStream, index_below, uniform
from snb._runtime.arrays import Floats, Ints, Mask, Unsigned
from snb._runtime.compiling import kernel
from snb._runtime.limits import require_memory
from snb._runtime.options import whole_number

_AUTO_CUTS = 100


def check_cuts(n_cuts: Any) -> int | Floats:
    """The `n_cuts` option as a count or as heights."""
    if isinstance(n_cuts, str) and n_cuts == "auto":
        return _AUTO_CUTS
    if isinstance(n_cuts, Integral):
        return whole_number("n_cuts", n_cuts)
    try:
        heights = np.array(n_cuts, dtype=np.float64)
    except (TypeError, ValueError):
        heights = np.empty(0)
    if heights.ndim != 1 or not len(heights) or not np.isfinite(heights).all():
        raise ValueError(f"n_cuts must be 'auto', a count or a list of heights, not {n_cuts!r}")
    return heights


def plan_cuts(tree: Tree, cuts: int | Floats) -> tuple[Ints, Floats]:
    """The number of merges before each cut, and its height."""
    if isinstance(cuts, np.ndarray):
        return merges_up_to(tree, cuts), cuts
    merges = len(tree.height)
    count = min(cuts, merges)
    done = 1 + np.arange(count) * (merges - 1) // max(count - 1, 1)
    return done, tree.height[done - 1]


@kernel
def _draw(groups: Ints, n_draws: int, keep: float, state: Unsigned, out: Mask, cut_of: Ints) -> int:
    """Fill `out` with subsets and `cut_of` with the cut each came from; return how many there are."""
    p = groups.shape[1]
    size, start, members = np.empty(p, np.int64), np.empty(p, np.int64), np.empty(p, np.int64)
    picks = np.empty(n_draws * p, np.int64)
    made = 0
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
        for j in range(p - 1, -1, -1):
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
                picks[draw * n_groups + group] = members[start[group] + choice]
        for draw in range(count):
            for j in picks[draw * n_groups : (draw + 1) * n_groups]:
                out[made, j] = uniform(state) < keep
            cut_of[made] = cut
            made += 1
    return made


def draw_subsets(
    tree: Tree,
    cuts: int | Floats,
    n_draws: int,
    keep_probability: float,
    informative: Mask,
    stream: RandomStream,
) -> tuple[Mask, Floats]:
    """Distinct subsets of the `informative` features in the order drawn, and the height of each one's cut.

    The set of all of them comes last, with height NaN, unless it was drawn.
    """
    merges, heights = plan_cuts(tree, cuts)
    most, p = len(merges) * n_draws + 1, len(informative)
    require_memory(8.0 * most * (p + 128), f"n_draws={n_draws:,} at {len(merges):,} cuts")
    masks, cut_of = np.zeros((most, p), dtype=bool), np.full(most, len(merges))
    made = _draw(groups_after(tree, merges), n_draws, keep_probability, stream._state, masks, cut_of)
    masks[made] = True
    masks = masks[: made + 1] & informative
    packed = np.packbits(masks, axis=1)
    first: dict[bytes, int] = {bytes(packed.shape[1]): -1}
    for i, key in enumerate(packed.view(f"V{packed.shape[1]}").ravel().tolist()):
        first.setdefault(key, i)
    kept = list(first.values())[1:] or [made]  # with no informative feature, the prior stands alone
    return masks[kept], np.append(heights, np.nan)[cut_of[kept]]
