"""The least offsets that meet several recall floors at once.

Raising a class's offset can only lower the other classes' recalls. So raising each in turn, just as far as
its floor needs, never passes a solution, and ends at the least one if there is any.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from snb._decision.goal import Floor
from snb._runtime.arrays import Codes, Floats

_SAFETY_MARGIN = 2e-4
"""How far an offset is raised beyond a tie. It must outlast the rounding of scores summed in single
precision; a larger one takes more rows from the other classes."""

_MAX_ROUNDS = 300
"""Floors that barely conflict raise one another's offsets in small steps for ever. More rounds tell them from
floors that can barely be met, and take longer to give up."""


def _fewest_hits(weights: Floats, floors: list[Floor]) -> int:
    """How many of a class's rows, taken in the order of `weights`, must be right to meet its floors."""
    recalls = (np.cumsum(weights) - weights) / weights.sum()
    return max(int(np.count_nonzero(~floor.met(recalls))) for floor in floors)


def _raise_in_turn(
    scores: dict[int, Floats], weights: dict[int, Floats], floors: dict[int, list[Floor]], start: Floats
) -> Floats | None:
    """The least offsets from `start` up under which class k meets `floors[k]` on its own rows.

    `scores[k]` has those rows, of shape (rows of class k, classes), `weights[k]` their weights, and `start`
    is (classes,). A row's deficit is its best rival's score and offset less its own class's score, so class k
    needs an offset above a quantile of its deficits. Returns None if no solution is found.
    """
    offsets = start.copy()
    hits = {k: _fewest_hits(each, floors[k]) for k, each in weights.items() if np.ptp(each) == 0}
    for _ in range(_MAX_ROUNDS):
        before = offsets.copy()
        for k, class_scores in scores.items():
            rivals = class_scores + offsets
            rivals[:, k] = -np.inf
            deficits = rivals.max(axis=1) - class_scores[:, k]
            if k in hits:  # with equal weights the quantile's rank is known, and needs no sort
                needed = np.partition(deficits, hits[k] - 1)[hits[k] - 1]
            else:
                order = np.argsort(deficits)
                needed = deficits[order[_fewest_hits(weights[k][order], floors[k]) - 1]]
            if offsets[k] < needed + _SAFETY_MARGIN / 2:  # half, so that rounding alone raises nothing
                offsets[k] = needed + _SAFETY_MARGIN
        if np.array_equal(offsets, before):
            return offsets
        # Only differences between offsets matter, so the least solution leaves some class at its start.
        # Once every class has been raised, there is none.
        if (offsets > start)[np.isfinite(start)].all():
            break
    return None


def least_offsets(
    scores: Floats, y: Codes, floors: Sequence[Floor], start: Floats, weights: Floats | None = None
) -> Floats:
    """`start` (classes,), raised to meet the recall floors among `floors` on `scores` (rows, classes).

    It is returned unchanged if the floors cannot all be met, or if fewer than two classes have one: the
    coordinate search meets a lone floor by itself.
    """
    by_class: dict[int, list[Floor]] = {}
    for floor in floors:
        k = floor.measure.number
        if floor.measure.kind == "recall" and k is not None and not floor.met(0.0) and (y == k).any():
            by_class.setdefault(k, []).append(floor)
    floored_scores = {k: scores[y == k] for k in by_class}
    own_weights = {k: (np.ones(len(y)) if weights is None else weights)[y == k] for k in by_class}
    if len(floored_scores) < 2:
        return start

    # First solve the easier problem in which classes without a floor are never predicted. Those classes are
    # never raised, so with them present a conflict would be found only by running out of rounds.
    floored_only = np.where(np.isin(np.arange(len(start)), list(floored_scores)), start, -np.inf)
    if _raise_in_turn(floored_scores, own_weights, by_class, floored_only) is None:
        return start
    offsets = _raise_in_turn(floored_scores, own_weights, by_class, start)
    return start if offsets is None else offsets
