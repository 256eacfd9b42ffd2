"""The decision offsets and measures of the final model, which is not quite any of the folds' copies.

With few bins many rows share one score. The copies score those rows a little apart, so out of fold an offset
can divide them, as it cannot in the final model. Floors are therefore judged once more, with them together.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from snb._data.doubts import warn
from snb._decision.goal import Goal
from snb._decision.group_guarantee import HeldOut, held_out_offsets
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._runtime.arrays import Codes, Floats
from snb._weighted import constants


def with_shared_scores(out_of_fold: ScoredRows, fitted: ScoredRows) -> ScoredRows:
    """The `out_of_fold` scores, but the final model's own, `fitted`, where many rows share them.

    One row has little say in such a score. A row whose fold's copy disagrees keeps its out-of-fold score.
    """
    log_odds = fitted.scores - fitted.scores[:, :1]
    cell = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(log_odds), index=False))[0]
    least = max(constants.LEAST_ROWS_SHARING, constants.LEAST_SHARE_SHARING * len(cell))
    is_shared = np.bincount(cell)[cell] >= least
    is_close = np.ptp(fitted.scores - out_of_fold.scores, axis=1) <= constants.MOST_FOLD_DISAGREEMENT
    scores = np.where((is_shared & is_close)[:, None], fitted.scores, out_of_fold.scores)
    return ScoredRows(scores, out_of_fold.y, out_of_fold.weights)


def _missed(goal: Goal, rows: ScoredRows, offsets: Floats, slack: float = 0.0) -> dict[str, float]:
    """The floors that the `rows` miss by more than `slack`, each with the value reached."""
    values = rows.evaluate([floor.measure for floor in goal.floors], offsets)
    short = (floor for floor in goal.floors if not floor.met(values[floor.measure.name] + slack))
    return {str(floor): values[floor.measure.name] for floor in short}


def meeting_floors(
    out_of_fold: ScoredRows, fitted: ScoredRows, offsets: Floats, goal: Goal
) -> tuple[Floats, dict[str, float]]:
    """The `offsets`, moved if the final model would miss a floor under them, and their measures.

    `fitted` has the final model's scores of the rows of `out_of_fold`.
    """
    judges = with_shared_scores(out_of_fold, fitted)

    def is_feasible(tried: Floats) -> bool:
        if _missed(goal, fitted, tried, constants.FLOOR_SLACK):
            return False
        return not _missed(goal, judges, tried)

    if is_feasible(offsets):
        return offsets, judges.evaluate(goal.reported(), offsets)
    for rows in (judges, fitted):
        moved = tune_offsets(rows, goal.objective, goal.floors, offsets)
        if is_feasible(moved):
            return moved, judges.evaluate(goal.reported(), moved)
    if missed := _missed(goal, fitted, offsets, constants.FLOOR_SLACK):
        reached = " and ".join(f"{value:.3g} for {floor}" for floor, value in missed.items())
        warn(
            f"the floors are met out of fold, but on its training rows the final model reaches only {reached}"
        )
    return offsets, out_of_fold.evaluate(goal.reported(), offsets)


def keeping_guarantees(
    held: HeldOut,
    held_out_scores: Floats,
    held_out_y: Codes,
    judges: ScoredRows,
    offsets: Floats,
    goal: Goal,
) -> tuple[Floats, dict[str, float]]:
    """The best offsets among those that keep the recall guarantees, and their measures on the `judges`.

    `held_out_scores`, of shape (held-out rows, classes), come from the final model. The held-out rows decide
    the recall floors; any other floor must still be met on the `judges`.
    """
    start, min_gaps = held_out_offsets(held, held_out_scores, held_out_y, offsets)
    offsets = tune_offsets(judges, goal.objective, goal.floors, start, min_gaps)
    values = judges.evaluate(goal.reported(), offsets)
    other_floors = [floor for floor in goal.floors if floor.measure.kind != "recall"]
    if not all(floor.met(values[floor.measure.name]) for floor in other_floors):
        raise goal.infeasible({name: np.array([value]) for name, value in values.items()}, "promised model")
    return offsets, values
