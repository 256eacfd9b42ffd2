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
from snb._runtime.compiling import inner, kernel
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


@inner
def _accumulate(sums: Floats, n_ordered: int) -> None:
    """Turn `sums` (bins + 1, others, width) into totals of the one side of each split, along its first axis.

    An ordered bin's side is itself and all below it; any other bin stands alone. The last row gets the total.
    """
    n_bins = len(sums) - 1
    for b in range(n_bins):
        for c in range(sums.shape[1]):
            for m in range(sums.shape[2]):
                sums[n_bins, c, m] += sums[b, c, m]
                if b < n_ordered:
                    sums[b, c, m] = sums[n_bins, c, m]


@inner
def _strongest_split(sums: Floats, n_classes: int) -> tuple[float, int, int]:
    """The largest squared interaction contrast over its variance, summed over the classes, and its two bins.

    `sums` is accumulated along both axes, with the residuals of each class and then their curvatures. A
    quadrant's effect is its residual over its curvature, with one row's worth added so that none is infinite.
    The contrast of the four effects is 0 when they are additive.
    """
    best, last_a, last_b = (0.0, 0, 0), sums.shape[0] - 1, sums.shape[1] - 1
    for a in range(last_a):
        for b in range(last_b):
            statistic = 0.0
            for k in range(n_classes):
                m = n_classes + k
                both, in_a, in_b, total = (
                    sums[a, b, k],
                    sums[a, last_b, k],
                    sums[last_a, b, k],
                    sums[-1, -1, k],
                )
                v_both = 1 / (sums[a, b, m] + 1)
                v_a = 1 / (sums[a, last_b, m] - sums[a, b, m] + 1)
                v_b = 1 / (sums[last_a, b, m] - sums[a, b, m] + 1)
                v_neither = 1 / (
                    sums[-1, -1, m] - sums[a, last_b, m] - sums[last_a, b, m] + sums[a, b, m] + 1
                )
                contrast = both * v_both + (total - in_a - in_b + both) * v_neither
                contrast -= (in_a - both) * v_a + (in_b - both) * v_b
                statistic += contrast * contrast / (v_both + v_a + v_b + v_neither)
            if statistic > best[0]:
                best = (statistic, a, b)
    return best


@kernel
def _interactions(
    pairs: Ints, bins: NDArray[np.uint16], sizes: Ints, n_ordered: Ints, derivatives: Singles, out: Floats
) -> None:
    """Fill `out` (pairs, 3) with the strongest split of each of `pairs` (pairs, 2), which are rows of `bins`.

    `bins` is (features, rows). Feature j has `sizes[j]` bins, of which the first `n_ordered[j]` are ordered.
    `derivatives` (rows, 2 * classes) has each row's residuals and then its curvatures.
    """
    width = derivatives.shape[1]
    for q in range(len(pairs)):
        first, second = pairs[q, 0], pairs[q, 1]
        sums = np.zeros((sizes[first] + 1, sizes[second] + 1, width))
        for i in range(len(derivatives)):
            a, b = bins[first, i], bins[second, i]
            for m in range(width):
                sums[a, b, m] += derivatives[i, m]
        _accumulate(sums, n_ordered[first])
        _accumulate(sums.transpose((1, 0, 2)), n_ordered[second])
        out[q, 0], out[q, 1], out[q, 2] = _strongest_split(sums, width // 2)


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
        residuals = -probabilities
        residuals[np.arange(len(y)), y] += 1
        derivatives = np.ascontiguousarray(np.hstack([residuals, probabilities * (1 - probabilities)]))
        if weights is not None:
            derivatives *= weights[:, None]
        found = np.empty((len(self), 3))

        def task(span: tuple[int, int]) -> None:
            part = slice(*span)
            _interactions(
                self._pairs[part], self._bins, self._sizes, self._n_ordered, derivatives, found[part]
            )

        thread_map(task, spans(len(self), constants.LOOKUPS_PER_TASK // derivatives.size), threads)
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
