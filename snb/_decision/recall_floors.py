"""The least offsets that meet several recall floors at once.

Raising a class's offset only lowers the others' recalls. So raising each in turn just as far as its floor
needs never passes a solution, and ends at the least one if there is any.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from snb._decision.goal import Floor
from snb._runtime.arrays import Codes, Floats

_CLEAR = 2e-4  # a lead that the rounding of single precision does not undo
_ROUNDS = 300


def _raise_in_turn(scores: dict[int, Floats], hits: dict[int, int], start: Floats) -> Floats | None:
    """Offsets from `start` up, under which class k wins `hits[k]` of the rows `scores[k]`; None if none."""
    offsets = start.copy()
    for _ in range(_ROUNDS):
        before = offsets.copy()
        for k, own in scores.items():
            others = own + offsets
            others[:, k] = -np.inf
            needed = np.partition(others.max(axis=1) - own[:, k], hits[k] - 1)[hits[k] - 1]
            if offsets[k] < needed + _CLEAR / 2:
                offsets[k] = needed + _CLEAR
        if np.array_equal(offsets, before):
            return offsets
        if (offsets > start)[np.isfinite(start)].all():  # the least solution leaves some class as it was
            break
    return None


def least_offsets(scores: Floats, y: Codes, floors: Sequence[Floor], start: Floats) -> Floats:
    """`start`, raised to meet the recall floors among `floors`; or as it is if they cannot all be met."""
    counts, hits = np.bincount(y, minlength=len(start)), dict[int, int]()
    for floor in floors:
        if floor.measure.kind == "recall" and (k := floor.measure.number) is not None:
            too_few = np.count_nonzero(~floor.met(np.arange(counts[k]) / counts[k]))
            hits[k] = max(hits.get(k, 0), int(too_few))
    own = {k: scores[y == k] for k in hits if hits[k]}
    # A conflict shows soonest with the other classes out of the way.
    alone = np.where(np.isin(np.arange(len(start)), list(own)), start, -np.inf)
    if len(own) < 2 or _raise_in_turn(own, hits, alone) is None:
        return start
    found = _raise_in_turn(own, hits, start)
    return start if found is None else found
