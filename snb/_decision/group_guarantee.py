"""The recall guarantee where rows come in independent groups.

Whole groups are held out. From each that has a floored class, one row of that class is drawn: its *witness*.
The witnesses of a class are independent of each other and of the model, so guarantee.py's bound applies to
them. It bounds the recall on a random row of the class from a new group, which is the mean of the groups'
own recalls.

Which groups are held out may depend only on whether they have any floored class. A rule that looked further,
as stratifying would, could tie the model to what the held-out groups hold. One group can have witnesses of
several classes, so the classes share the risk by Bonferroni's inequality.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._decision.constraints import InfeasibleError
from snb._decision.goal import Goal
from snb._decision.guarantee import (
    HELD_OUT_SHARE,
    RecallGuarantee,
    guaranteed_offsets,
    highest_recall_floors,
    min_held_out_rows,
    tolerance_rank,
)
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats

_ROUNDING = 1e-9  # far below the safety margin that the gaps include


@dataclass(frozen=True)
class HeldOut:
    """The `guarantees`, the positions of the held-out `rows`, and with groups the `witnesses` among those."""

    guarantees: list[RecallGuarantee]
    rows: NDArray[np.intp]
    witnesses: NDArray[np.intp] | None = None


def hold_out_groups(
    goal: Goal, confidence: float, y: Codes, groups: Codes, classes: Classes, stream: RandomStream, unit: str
) -> HeldOut:
    """Hold out a third of the groups that have a floored class, or up to half if the floors need it.

    `unit` is what an error calls the groups.
    """
    floors = highest_recall_floors(goal)
    class_confidence = 1 - (1 - confidence) / len(floors)
    needed = {k: min_held_out_rows(floor.threshold, class_confidence) for k, floor in floors.items()}
    eligible = np.unique(groups[np.isin(y, list(floors))])
    size = max(round(len(eligible) * HELD_OUT_SHARE), min(sum(needed.values()), len(eligible) // 2))
    rows = np.flatnonzero(np.isin(groups, eligible[stream.sample(len(eligible), size) - 1]))
    shuffled = stream.sample(len(rows)) - 1

    guarantees, witnesses = [], []
    for k, floor in floors.items():
        own = shuffled[y[rows[shuffled]] == k]
        witnesses.append(own[np.unique(groups[rows[own]], return_index=True)[1]])
        if (n := len(witnesses[-1])) < needed[k]:
            raise ValueError(
                f"{floor} at confidence={confidence:g} needs {needed[k]:,} held-out {unit} of class "
                f"{classes.values[k]!r}, but only {n:,} of its {len(np.unique(groups[y == k])):,} can be "
                f"held out; it takes {'twice' if len(floors) == 1 else 'about three times'} as many in all"
            )
        guarantees.append(RecallGuarantee(floor, k, n, tolerance_rank(n, floor.threshold, class_confidence)))
    return HeldOut(guarantees, rows, np.concatenate(witnesses))


def held_out_offsets(held: HeldOut, scores: Floats, y: Codes, offsets: Floats) -> tuple[Floats, Floats]:
    """`guaranteed_offsets` from the `scores` and classes `y` of all held-out rows.

    With groups, the offsets must also get the same share of all held-out rows right as of the witnesses.
    That only narrows the range of offsets, so the guarantee stands. It guards the recall over rows, on which
    nothing can be promised, where large groups are the hard ones.
    """
    if held.witnesses is None:
        return guaranteed_offsets(held.guarantees, scores, y, offsets)
    start, gaps = guaranteed_offsets(held.guarantees, scores[held.witnesses], y[held.witnesses], offsets)
    on_rows = []
    for each in held.guarantees:
        n_rows = int(np.count_nonzero(y == each.class_number))
        on_rows.append(replace(each, n_held_out=n_rows, rank=each.rank * n_rows // each.n_held_out))
    gaps = np.maximum(gaps, guaranteed_offsets(on_rows, scores, y, offsets)[1])
    for _ in range(len(offsets)):  # Bellman and Ford's method: this many rounds settle any solvable system
        start = np.maximum(start, (start + gaps).max(axis=1))
    if ((start + gaps).max(axis=1) > start + _ROUNDING).any():
        wanted = " and ".join(str(each.floor) for each in held.guarantees)
        raise InfeasibleError(
            f"{wanted} cannot be promised together, over the held-out groups and their rows"
        )
    return start, gaps
