"""Terms of two features: the `pairs` option, and finding the pairs that are worth a trial.

The search follows FAST: a pair is ranked by the strongest interaction in any two-by-two split of its grid.

References
----------
Lou, Y., Caruana, R., Gehrke, J. and Hooker, G. (2013). Accurate intelligible models with pairwise
interactions. Proceedings of the 19th ACM SIGKDD Conference on Knowledge Discovery and Data Mining.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from snb._data.schema import Schema, listed_position
from snb._runtime.arrays import Codes, Floats, Ints, Singles
from snb._runtime.compiling import ELEMENT, kernel_if_large
from snb._runtime.lanes import LANES, aligned_zeros, load, store, whole_lanes
from snb._runtime.options import is_whole, whole_number
from snb._runtime.threads import spans, thread_map
from snb._weighted import constants
from snb._weighted.grids import Axis, coarse_axis

Pairs = int | Literal["auto"] | Sequence[tuple[str | int, str | int]]


@dataclass(frozen=True)
class PairOptions:
    """The `pairs` option: at most `n_searched` are looked for, and the `given` ones are always fitted."""

    n_searched: float = 0
    given: tuple[tuple[int, int], ...] = ()

    @property
    def given_features(self) -> set[int]:
        return {j for pair in self.given for j in pair}


def grid_size(n_levels: Sequence[int | None]) -> int:
    """The most cells of a pair, from its features' numbers of levels (None if numeric)."""
    return math.prod(1 + (constants.PAIR_BINS if n is None else n) for n in n_levels)


def _given_pair(pair: Any, schema: Schema) -> tuple[int, int]:
    if isinstance(pair, str) or not np.iterable(pair) or len(pair := list(pair)) != 2:
        raise ValueError(f"pairs must list pairs of columns, as in [('age', 'income')], but has {pair!r}")
    first, second = sorted(listed_position("pairs", column, schema.positions) for column in pair)
    names = f"{schema.names[first]!r} and {schema.names[second]!r}"
    if first == second:
        raise ValueError(f"pairs lists {names}, which are the same column")
    n_cells = grid_size(
        [None if schema.levels[j] is None else len(schema.levels[j] or ()) for j in (first, second)]
    )
    if n_cells > constants.MAX_GIVEN_PAIR_CELLS:
        raise ValueError(
            f"pairs lists {names}, whose grid would have {n_cells:,} cells; "
            f"the limit is {constants.MAX_GIVEN_PAIR_CELLS:,}, so group their levels first"
        )
    return first, second


def check_pairs(pairs: Any, schema: Schema, max_features: int | None) -> PairOptions:
    if isinstance(pairs, str) and pairs == "auto":
        return PairOptions(n_searched=math.inf)
    if isinstance(pairs, str) or not (np.iterable(pairs) or is_whole(pairs)):
        raise ValueError(f"pairs must be a count, 'auto' or a list of pairs of columns, not {pairs!r}")
    if not np.iterable(pairs):
        return PairOptions(n_searched=whole_number("pairs", pairs, least=0))
    options = PairOptions(given=tuple(dict.fromkeys(_given_pair(pair, schema) for pair in pairs)))
    if max_features is not None and (needed := len(options.given_features)) > max_features:
        raise ValueError(f"pairs lists {needed} columns, which is more than max_features={max_features}")
    return options


def _sum_by_pair_in_numpy(pairs: Ints, bins: NDArray[np.uint16], derivatives: Singles, out: Singles) -> None:
    width = derivatives.shape[1]
    for (first, second), sums in zip(pairs, out, strict=True):
        cells = bins[first].astype(np.intp) * sums.shape[1] + bins[second]
        np.add.at(sums.reshape(-1), (cells[:, None] * width + np.arange(width)).ravel(), derivatives.ravel())


@kernel_if_large(lambda pairs, _, values, __: 3 * len(pairs) * values.size * ELEMENT, _sum_by_pair_in_numpy)
def _sum_by_pair(pairs: Ints, bins: NDArray[np.uint16], derivatives: Singles, out: Singles) -> None:
    """Add `derivatives` (rows, whole lanes) to each pair's cells in `out` (pairs, bins, bins, whole lanes).

    `pairs` (pairs, 2) names rows of `bins` (features, rows).
    """
    for q in range(len(pairs)):
        first, second = np.uint64(pairs[q, 0]), np.uint64(pairs[q, 1])
        for m in range(0, derivatives.shape[1], LANES):
            for i in range(len(derivatives)):
                cell = (q, bins[first, i], bins[second, i], m)
                store(out, cell, load(out, cell) + load(derivatives, (i, m)))


def _sides(sizes: Ints, n_ordered: Ints, n_places: int) -> Floats:
    """For each feature, which bins lie on the one side of each split, of shape (features, splits, bins).

    An ordered bin's side is itself and all below it, and any other bin stands alone. Features with fewer than
    `n_places` bins get empty sides after their own. One more side, the last, has all bins.
    """
    split, member = np.arange(n_places + 1)[:, None], np.arange(n_places)
    is_inside = np.where(split < n_ordered[:, None, None], member <= split, member == split)
    return ((is_inside & (split < sizes[:, None, None])) | (split == n_places)).astype(np.float64)


def _split_statistics(sums: Floats) -> Floats:
    """Each split's squared interaction contrast over its variance, summed over the classes.

    `sums` (2, classes, pairs, sides, sides) has the residuals and the curvatures of the rows on each of the
    `_sides` of two features. A quadrant's effect is its residual over its curvature, with one row's worth
    added so that none is infinite. The contrast of the four effects is 0 when they are additive.
    """
    both, in_first, in_second = sums[..., :-1, :-1], sums[..., :-1, -1:], sums[..., -1:, :-1]
    neither = sums[..., -1:, -1:] - in_first - in_second + both
    quadrants = ((1, both), (-1, in_first - both), (-1, in_second - both), (1, neither))
    contrast = sum(sign * residual / (curvature + 1) for sign, (residual, curvature) in quadrants)
    variance = sum(1 / (curvature + 1) for _, (_, curvature) in quadrants)
    return np.sum(np.square(contrast) / variance, axis=0)


def pool_size(n_rows: int, n_classes: int) -> int:
    """How many features to search for pairs among: as many as `PAIR_SEARCH_WORK` allows."""
    affordable = math.isqrt(2 * constants.PAIR_SEARCH_WORK // (n_rows * n_classes))
    return min(max(affordable, constants.MIN_PAIR_POOL), constants.MAX_PAIR_POOL)


class PairSearch:
    """All pairs of the features that have `axes`, but for those whose grid is too large to read."""

    def __init__(self, axes: Mapping[int, Axis], most_cells: float = constants.MAX_PAIR_CELLS) -> None:
        self._features = sorted(axes)
        ordered = [axes[j] for j in self._features]
        self._bins = np.array([axis.bins for axis in ordered], dtype=np.uint16)
        self._sizes = np.array([len(axis) for axis in ordered], dtype=np.int64)
        self._n_ordered = np.array([0 if axis.cuts is None else len(axis) - 1 for axis in ordered], np.int64)
        pairs = np.column_stack(np.triu_indices(len(ordered), 1))
        self._pairs = pairs[self._sizes[pairs].prod(axis=1) <= most_cells]

    def __len__(self) -> int:
        return len(self._pairs)

    def splits(self, probabilities: Singles, y: Codes, threads: int, weights: Floats | None = None) -> Floats:
        """Each pair's strongest split in the residuals of `probabilities` (rows, classes), as (pairs, 3)."""
        p, n_classes = probabilities.T, probabilities.shape[1]
        by_class = np.array([(y == np.arange(n_classes)[:, None]) - p, p * (1 - p)])
        if weights is not None:
            by_class *= weights
        if n_classes == 2:  # the first class's statistic is the same as the second's
            by_class = by_class[:, 1:]
        n_summed = by_class.shape[1]
        derivatives = aligned_zeros(len(y), whole_lanes(2 * n_summed))
        derivatives[:, : 2 * n_summed] = by_class.reshape(-1, len(y)).T
        found = np.empty((len(self), 3))

        def task(span: tuple[int, int]) -> None:
            pairs = self._pairs[slice(*span)]
            shape = self._sizes[pairs].max(axis=0)
            by_cell = aligned_zeros(len(pairs), *shape, derivatives.shape[1])
            _sum_by_pair(pairs, self._bins, derivatives, by_cell)
            first, second = (
                _sides(self._sizes[j], self._n_ordered[j], n) for j, n in zip(pairs.T, shape, strict=True)
            )
            sums = first @ np.moveaxis(by_cell, -1, 0)[: 2 * n_summed] @ second.swapaxes(1, 2)
            statistics = _split_statistics(sums.reshape(2, n_summed, *sums.shape[1:])).reshape(len(pairs), -1)
            strongest = statistics.max(axis=1) * n_classes / n_summed
            found[slice(*span)] = np.column_stack([strongest, *np.unravel_index(statistics.argmax(1), shape)])

        # A task's work is its rows, or for a small table its cells.
        per_pair = max(len(y), constants.LOOKUPS_PER_PAIR) * derivatives.shape[1] // LANES
        thread_map(task, spans(len(self), constants.LOOKUPS_PER_TASK // per_pair), threads)
        return found

    def ranked(
        self, probabilities: Singles, y: Codes, threads: int, weights: Floats
    ) -> list[tuple[int, int]]:
        """The pairs, by how much interaction the model leaves in its residuals."""
        order = np.argsort(-self.splits(probabilities, y, threads, weights)[:, 0], kind="stable")
        return [
            (self._features[first], self._features[second]) for first, second in self._pairs[order].tolist()
        ]


def pair_axes(
    fine: Mapping[int, Axis], probabilities: Singles, y: Codes, weights: Floats
) -> tuple[Axis, ...]:
    """The coarse axes of two features, which keep the two fine cuts at which they interact most.

    A pair often acts through thresholds, which bins placed without the labels would blur.
    """
    (split,) = PairSearch(fine, most_cells=math.inf).splits(probabilities, y, 1, weights)
    return tuple(coarse_axis(fine[j], int(cut)) for j, cut in zip(sorted(fine), split[1:], strict=True))
