"""Recall floors that hold on new rows with a stated confidence.

n rows of each floored class are held out from everything else. Cut r of them away, one at a time, each the
lowest left by some margin over rival classes. The share of the class that is cut away with them is
distributed as the r-th lowest of n uniform numbers, even if each margin is chosen in view of the earlier
cuts: these are Tukey's statistically equivalent blocks. So it is below 1 - floor with probability
P(Binomial(n, 1 - floor) >= r), and offsets that get the rest of the class right then meet the floor.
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

HELD_SHARE = 1 / 3
_CLEAR = 1e-6  # a lead that no rounding of the scores undoes


def rank_for(n_held: int, floor: float, confidence: float) -> int:
    """The largest r with P(Binomial(n_held, 1 - floor) >= r) >= confidence; 0 if the rows are too few."""
    return int(np.count_nonzero(bdtrc(np.arange(n_held), n_held, 1 - floor) >= confidence))


def rows_for(floor: float, confidence: float) -> int:
    """The fewest held-out rows whose rank is 1."""
    if floor == 0:
        return 1
    n = max(1, math.ceil(math.log1p(-confidence) / math.log(floor) - 1e-9))
    return n if n > 10**6 or rank_for(n, floor, confidence) else n + 1


@dataclass(frozen=True)
class Pledge:
    """A recall floor on class `number`: of its `n_held` rows, `rank` are cut away."""

    floor: Floor
    number: int
    n_held: int
    rank: int


def pledges_for(goal: Goal, confidence: float, counts: Ints, classes: Classes) -> list[Pledge]:
    """One pledge a floored class. Classes have separate rows, so their confidences multiply."""
    recalls = [floor for floor in goal.floors if floor.measure.kind == "recall"]
    if not recalls:
        raise ValueError(
            "confidence applies to recall floors; add a constraint such as 'recall:LABEL >= 0.9'"
        )
    highest = {floor.measure.number or 0: floor for floor in sorted(recalls, key=lambda each: each.threshold)}
    each, pledges = confidence ** (1 / len(highest)), []
    for k, floor in sorted(highest.items()):
        if floor.threshold >= 1:
            raise ValueError(f"no number of rows can promise {floor}; with confidence, use a floor below 1")
        needed = rows_for(floor.threshold, each)
        if counts[k] < 2 * needed:
            raise ValueError(
                f"{floor} at confidence={confidence:g} needs at least {2 * needed:,} rows of class "
                f"{classes.values[k]!r} ({needed:,} to hold out and as many to learn from), and y has "
                f"{counts[k]:,}"
            )
        n_held = max(needed, round(counts[k] * HELD_SHARE))
        pledges.append(Pledge(floor, k, n_held, rank_for(n_held, floor.threshold, each)))
    return pledges


class _Cuts:
    """One class's held-out rows, by their margins over the other floored classes and over the rest.

    The part of the class that is not cut away has margins of at least `over_floored` and `over_free`.
    """

    def __init__(self, pledge: Pledge, scores: Floats, floored: Mask) -> None:
        k, self._rank = pledge.number, pledge.rank
        rivals = floored & (np.arange(len(floored)) != k)
        first, second = (
            scores[:, k] - scores[:, each].max(axis=1, initial=-np.inf) for each in (rivals, ~floored)
        )
        overall = np.minimum(first, second)
        self.over_floored = self.over_free = float(overall.min())  # the first cut
        order = np.argsort(first, kind="stable")
        order = order[order != overall.argmin()]
        self._first, self._overall, self._left = first[order], overall[order], pledge.rank - 1

    @property
    def share_left(self) -> float:
        return self._left / self._rank

    def cut_one_over_floored(self) -> None:
        self.over_floored = self._first[0]
        self._first, self._overall, self._left = self._first[1:], self._overall[1:], self._left - 1

    def cut_the_rest(self) -> None:
        if self._left:
            self.over_free = np.sort(self._overall)[self._left - 1]
            self.over_floored, self._left = max(self.over_floored, self.over_free), 0


def _reconcile(cuts: list[_Cuts]) -> bool:
    """Cut until no two classes claim the same row, as they do while their margins sum to 0 or less."""
    while len(cuts) > 1:
        pair = sorted(cuts, key=lambda each: each.over_floored)[:2]
        if sum(each.over_floored for each in pair) > 2 * _CLEAR:
            break
        richer = max(pair, key=lambda each: each.share_left)
        if not richer.share_left:
            return False
        richer.cut_one_over_floored()
    return True


def _conflict(pledges: list[Pledge], predicted: NDArray[np.intp], y: Codes) -> InfeasibleError:
    nearest, reached = {}, []
    for each in pledges:
        name, needed = each.floor.measure.name, 1 - (each.rank - 1) / each.n_held
        nearest[name] = float(np.mean(predicted[y == each.number] == each.number))
        reached.append(f"{name} = {nearest[name]:.4g} where {needed:.4g} is needed")
    wanted = " and ".join(str(each.floor) for each in pledges)
    message = f"{wanted} cannot be promised together; held-out rows reach {', '.join(reached)}"
    return InfeasibleError(message, nearest)


def certify(pledges: list[Pledge], scores: Floats, y: Codes, offsets: Floats) -> tuple[Floats, Floats]:
    """Offsets that keep the pledges, and `leads`: any with offset k >= offset j + `leads[k, j]` do too.

    `scores` and `y` are of the held-out rows. Margins are taken under `offsets`, which like the model must
    not depend on those rows.
    """
    n_classes, moved = len(offsets), scores + offsets
    floored = np.isin(np.arange(n_classes), [pledge.number for pledge in pledges])
    cuts = [_Cuts(pledge, moved[y == pledge.number], floored) for pledge in pledges]
    if not _reconcile(cuts):
        raise _conflict(pledges, moved.argmax(axis=1), y)
    gaps = np.full((n_classes, n_classes), -np.inf)  # as `leads`, for changes to `offsets`
    for pledge, own in zip(pledges, cuts, strict=True):
        own.cut_the_rest()
        gaps[pledge.number] = _CLEAR - np.where(floored, own.over_floored, own.over_free)
    np.fill_diagonal(gaps, -np.inf)
    change = gaps[:, floored].max(axis=1, initial=0)
    change[~floored] = (change[:, None] - gaps[:, ~floored]).min(axis=0, initial=0)
    return offsets + change, gaps + offsets[:, None] - offsets
