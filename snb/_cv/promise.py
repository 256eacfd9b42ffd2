"""Recall floors that hold on new rows with a stated confidence.

Some rows of each floored class are held out from everything else. Of n such rows, the one with the r-th
lowest margin is beaten or matched by more than a share f of its class, unless fewer than r of the n fell in
the class's lowest 1 - f: a binomial event. Offsets that get every margin from there up right meet the floor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from snb._scoring.constraints import InfeasibleError
from snb._scoring.goal import Floor, Goal
from snb._tables.labels import Classes

Floats = NDArray[np.float64]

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
    """A recall floor on class `number`: of its `n_held` rows, fewer than `rank` may be missed."""

    floor: Floor
    number: int
    n_held: int
    rank: int

    def with_room(self) -> Floor:
        """A floor to aim for on other rows, so that the held-out ones are likely to pass."""
        needed = 1 - (self.rank - 1) / self.n_held
        error = math.sqrt(needed * (1 - needed) / self.n_held)
        return replace(self.floor, threshold=min(1.0, needed + 2 * error), strict=False)


def pledges_for(goal: Goal, confidence: float, counts: NDArray[np.int64], classes: Classes) -> list[Pledge]:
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


def _margins(scores: Floats, k: int, rivals: NDArray[np.bool_]) -> Floats:
    return scores[:, k] - scores[:, rivals & (np.arange(len(rivals)) != k)].max(axis=1, initial=-np.inf)


def certify(
    pledges: list[Pledge], scores: Floats, y: NDArray[np.int32], offsets: Floats
) -> tuple[Floats, Floats]:
    """Offsets that keep the pledges, and `leads`: any with offset k >= offset j + `leads[k, j]` do too.

    `scores` and `y` are of the held-out rows, on which `offsets` must not depend. Where some classes have no
    floor, only they give way, and a row lost to another floored class stays lost.
    """
    n_classes = len(offsets)
    floored = np.isin(np.arange(n_classes), [pledge.number for pledge in pledges])
    yielding = floored if floored.all() else ~floored
    gaps = np.full((n_classes, n_classes), -np.inf)  # as `leads`, for changes to `offsets`
    for pledge in pledges:
        k = pledge.number
        own = scores[y == k] + offsets
        margins = np.where(_margins(own, k, ~yielding) > _CLEAR, _margins(own, k, yielding), -np.inf)
        gaps[k] = np.where(yielding, _CLEAR - np.sort(margins)[pledge.rank - 1], 0.0)
    np.fill_diagonal(gaps, -np.inf)
    if gaps.max() < np.inf:
        change = np.maximum(gaps.max(axis=1), 0) if floored.all() else ~floored * -max(gaps.max(), 0)
        if (change[:, None] - change >= gaps).all():
            return offsets + change, gaps + offsets[:, None] - offsets
    predicted = np.argmax(scores + offsets, axis=1)
    nearest = {
        each.floor.measure.name: float(np.mean(predicted[y == each.number] == each.number))
        for each in pledges
    }
    reached = ", ".join(
        f"{name} = {value:.4g} where {1 - (each.rank - 1) / each.n_held:.4g} is needed"
        for each, (name, value) in zip(pledges, nearest.items(), strict=True)
    )
    wanted = " and ".join(str(each.floor) for each in pledges)
    raise InfeasibleError(f"{wanted} cannot be promised together; held-out rows reach {reached}", nearest)
