"""Recall floors that hold on new rows with a stated confidence, by distribution-free tolerance bounds.

A row's margin over some rival classes is its own class's score less the highest of theirs. n rows of each
floored class are held out from everything else. Remove r of them, one at a time, each the lowest left by some
margin, and with it the region of all rows whose margin is lower still. The share of the class in the removed
regions is distributed as the r-th lowest of n uniform numbers, even if each margin is chosen in view of the
earlier removals: the regions are Tukey's statistically equivalent blocks. So that share is below 1 - floor
with probability P(Binomial(n, 1 - floor) >= r), and offsets that classify the rest of the class correctly
then meet the floor. Ties in the margins can only make the removed share smaller.

References
----------
Tukey, J. W. (1947). Non-parametric estimation II. Statistically equivalent blocks and tolerance regions: the
continuous case. The Annals of Mathematical Statistics 18, 529-539.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from snb._data.labels import Classes
from snb._decision.constraints import InfeasibleError
from snb._decision.goal import Floor, Goal
from snb._runtime.arrays import Codes, Floats, Ints, Mask

HELD_OUT_SHARE = 1 / 3
"""The share of a floored class held out. More rows tighten the bound, and leave fewer to learn from."""

_SAFETY_MARGIN = 1e-6
"""How far a row on a tolerance bound wins by: more than rounding in double precision can undo, and too little
to take many rows from other classes."""

_ROUNDING_SLACK = 1e-9
"""Keeps a ratio of logarithms that is a whole number but for rounding from being rounded up past it."""

_MAX_ROWS_CHECKED = 10**6
"""Up to here a number of rows is checked against the binomial itself, which takes an array of that length."""


def tolerance_rank(n_held_out: int, floor: float, confidence: float) -> int:
    """The largest r with P(Binomial(n_held_out, 1 - floor) >= r) >= confidence; 0 if the rows are too few."""
    return int(np.count_nonzero(bdtrc(np.arange(n_held_out), n_held_out, 1 - floor) >= confidence))


def min_held_out_rows(floor: float, confidence: float) -> int:
    """The fewest held-out rows with a tolerance rank of 1: the least n with 1 - floor^n >= confidence."""
    if floor == 0:
        return 1
    n = max(1, math.ceil(math.log1p(-confidence) / math.log(floor) - _ROUNDING_SLACK))
    if n <= _MAX_ROWS_CHECKED and tolerance_rank(n, floor, confidence) == 0:
        return n + 1
    return n


@dataclass(frozen=True)
class RecallGuarantee:
    """A recall floor to guarantee: `n_held_out` rows of the class are held out, and `rank` blocks removed."""

    floor: Floor
    class_number: int
    n_held_out: int
    rank: int


def highest_recall_floors(goal: Goal) -> dict[int, Floor]:
    """The floor to guarantee for each floored class, by rising class number."""
    recalls = [floor for floor in goal.floors if floor.measure.kind == "recall"]
    if not recalls:
        raise ValueError(
            "confidence applies to recall floors; add a constraint such as 'recall:LABEL >= 0.9'"
        )
    highest = {floor.measure.number or 0: floor for floor in sorted(recalls, key=lambda each: each.threshold)}
    for floor in highest.values():
        if floor.threshold >= 1:
            raise ValueError(f"no number of rows can promise {floor}; with confidence, use a floor below 1")
    return dict(sorted(highest.items()))


def plan_guarantees(
    goal: Goal, confidence: float, class_counts: Ints, classes: Classes
) -> list[RecallGuarantee]:
    """One guarantee for each floored class, on its highest recall floor.

    The classes have separate held-out rows, so their confidences multiply: each of m gets confidence^(1 / m).
    """
    highest = highest_recall_floors(goal)
    class_confidence = confidence ** (1 / len(highest))
    guarantees = []
    for k, floor in highest.items():
        needed = min_held_out_rows(floor.threshold, class_confidence)
        if class_counts[k] < 2 * needed:
            raise ValueError(
                f"{floor} at confidence={confidence:g} needs at least {2 * needed:,} rows of class "
                f"{classes.values[k]!r} ({needed:,} to hold out and as many to learn from), and y has "
                f"{class_counts[k]:,}"
            )
        n_held_out = max(needed, round(class_counts[k] * HELD_OUT_SHARE))
        rank = tolerance_rank(n_held_out, floor.threshold, class_confidence)
        guarantees.append(RecallGuarantee(floor, k, n_held_out, rank))
    return guarantees


class _ToleranceBounds:
    """Lower tolerance bounds on one floored class's margins, which rise as its blocks are removed.

    Outside the removed blocks, the class has a margin of at least `over_floored` over the other floored
    classes, and of at least `over_unfloored` over the classes without a floor. The first block is removed at
    once, by the margin over all rivals, which makes both bounds finite.

    `scores` (rows, classes) has the class's held-out rows, and `floored` (classes,) marks those with floors.
    """

    def __init__(self, guarantee: RecallGuarantee, scores: Floats, floored: Mask) -> None:
        k = guarantee.class_number
        floored_rivals = floored & (np.arange(len(floored)) != k)
        over_floored = scores[:, k] - scores[:, floored_rivals].max(axis=1, initial=-np.inf)
        over_unfloored = scores[:, k] - scores[:, ~floored].max(axis=1, initial=-np.inf)
        over_all = np.minimum(over_floored, over_unfloored)
        self.over_floored = self.over_unfloored = float(over_all.min())

        # The two margins of the rows that are left, in rising order of the margin over floored classes.
        order = np.argsort(over_floored, kind="stable")
        order = order[order != over_all.argmin()]
        self._margins_over_floored, self._margins_over_all = over_floored[order], over_all[order]
        self._rank, self._blocks_left = guarantee.rank, guarantee.rank - 1

    @property
    def share_of_blocks_left(self) -> float:
        return self._blocks_left / self._rank

    def remove_block_over_floored(self) -> None:
        """Remove the row with the lowest margin over the floored classes, which raises that bound alone."""
        self.over_floored = self._margins_over_floored[0]
        self._margins_over_floored = self._margins_over_floored[1:]
        self._margins_over_all = self._margins_over_all[1:]
        self._blocks_left -= 1

    def remove_remaining_blocks(self) -> None:
        """Remove as many rows as the rank still allows, by the lowest margin over all rivals."""
        if self._blocks_left > 0:
            self.over_unfloored = np.sort(self._margins_over_all)[self._blocks_left - 1]
            self.over_floored = max(self.over_floored, self.over_unfloored)
            self._blocks_left = 0


def _separate_floored_classes(bounds: list[_ToleranceBounds]) -> bool:
    """Remove blocks until some offsets suit all floored classes; return False if the blocks run out first.

    Class k needs its offset to exceed j's by more than -bound[k], and j needs the reverse. Both are possible
    only if bound[k] + bound[j] > 0. While the two lowest bounds fail that, the class with the larger share of
    its blocks left gives up one.
    """
    while len(bounds) > 1:
        lowest_two = sorted(bounds, key=lambda each: each.over_floored)[:2]
        if sum(each.over_floored for each in lowest_two) > 2 * _SAFETY_MARGIN:
            break
        giver = max(lowest_two, key=lambda each: each.share_of_blocks_left)
        if giver.share_of_blocks_left == 0:
            return False
        giver.remove_block_over_floored()
    return True


def _conflict_error(
    guarantees: list[RecallGuarantee], predicted: NDArray[np.intp], y: Codes
) -> InfeasibleError:
    """The error for floors that conflict, with each class's held-out recall and the one its rank asks for."""
    nearest, reached = {}, []
    for guarantee in guarantees:
        name, k = guarantee.floor.measure.name, guarantee.class_number
        needed = 1 - (guarantee.rank - 1) / guarantee.n_held_out
        nearest[name] = float(np.mean(predicted[y == k] == k))
        reached.append(f"{name} = {nearest[name]:.4g} where {needed:.4g} is needed")
    wanted = " and ".join(str(guarantee.floor) for guarantee in guarantees)
    message = f"{wanted} cannot be promised together; held-out rows reach {', '.join(reached)}"
    return InfeasibleError(message, nearest)


def guaranteed_offsets(
    guarantees: list[RecallGuarantee], scores: Floats, y: Codes, offsets: Floats
) -> tuple[Floats, Floats]:
    """Move `offsets` so that the guarantees hold, and give the range within which they still do.

    `scores` (rows, classes) and `y` (rows,) are of the held-out rows. Margins are taken under `offsets`,
    which like the model must not depend on those rows.

    Returns
    -------
    offsets : shape (classes,)
    min_gaps : shape (classes, classes)
        The guarantees hold for any offsets with offset[k] - offset[j] >= `min_gaps[k, j]` for all k and j.
        An entry is -inf where nothing is required.
    """
    n_classes, shifted = len(offsets), scores + offsets
    floored = np.isin(np.arange(n_classes), [guarantee.class_number for guarantee in guarantees])
    bounds = [_ToleranceBounds(each, shifted[y == each.class_number], floored) for each in guarantees]
    if not _separate_floored_classes(bounds):
        raise _conflict_error(guarantees, shifted.argmax(axis=1), y)

    gaps = np.full((n_classes, n_classes), -np.inf)  # as `min_gaps`, but between the changes to `offsets`
    for guarantee, bound in zip(guarantees, bounds, strict=True):
        bound.remove_remaining_blocks()
        lowest_margins = np.where(floored, bound.over_floored, bound.over_unfloored)
        gaps[guarantee.class_number] = _SAFETY_MARGIN - lowest_margins
    np.fill_diagonal(gaps, -np.inf)

    # Raise each floored class as far as its floored rivals require, then lower the others as far as needed.
    change = gaps[:, floored].max(axis=1, initial=0)
    change[~floored] = (change[:, None] - gaps[:, ~floored]).min(axis=0, initial=0)
    return offsets + change, gaps + offsets[:, None] - offsets
