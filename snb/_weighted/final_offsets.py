"""The decision offsets and measures of the final model, which is not quite any of the folds' copies.

With few bins many rows share one score. The copies score those rows a little apart, so out of fold an offset
can divide them, as it cannot in the final model. Floors are therefore judged once more, with them together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.doubts import warn
from snb._data.table import Table
from snb._decision.goal import Floor, Goal
from snb._decision.group_guarantee import held_out_offsets
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._runtime.arrays import Codes, Floats
from snb._weighted import constants
from snb._weighted.selection import Selection, scores_of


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


def _missed(goal: Goal, rows: ScoredRows, offsets: Floats, slack: float = 0.0) -> list[tuple[Floor, float]]:
    """The floors that the `rows` miss by more than `slack`, each with the value reached."""
    values = rows.evaluate([floor.measure for floor in goal.floors], offsets)
    short = (floor for floor in goal.floors if not floor.met(values[floor.measure.name] + slack))
    return [(floor, values[floor.measure.name]) for floor in short]


def _offsets_to_try(judges: ScoredRows, fitted: ScoredRows, offsets: Floats, goal: Goal) -> Iterator[Floats]:
    yield offsets
    for rows, start in ((judges, offsets), (judges, None), (fitted, offsets)):
        yield tune_offsets(rows, goal.objective, goal.floors, start)


def _meeting_floors(judges: ScoredRows, fitted: ScoredRows, offsets: Floats, goal: Goal) -> Floats:
    """The `offsets`, moved if need be to meet the floors on the `judges`; failing that, the nearest found.

    If possible they also nearly meet them under `fitted`, the final model's scores of the same rows.
    """
    tried, shortfalls = [], []
    for each in _offsets_to_try(judges, fitted, offsets, goal):
        missed = _missed(goal, judges, each)
        if not missed and not _missed(goal, fitted, each, constants.FLOOR_SLACK):
            return each
        tried.append(each)
        shortfalls.append((bool(missed), sum(floor.threshold - value for floor, value in missed)))
    return tried[shortfalls.index(min(shortfalls))]


def _scores(selection: Selection, shares: NDArray[Any], table: Table, rows: NDArray[np.intp]) -> Floats:
    """The final model's scores, if its prior is in proportion to `shares`."""
    return scores_of(selection.terms, selection.intercepts + np.log(shares / shares.sum()), table, rows)


def _fitted(selection: Selection, shares: NDArray[Any]) -> ScoredRows:
    """The rows that judge the model, with the final model's own scores."""
    table, rows, out_of_fold = selection.judges
    return ScoredRows(_scores(selection, shares, table, rows), out_of_fold.y, out_of_fold.weights)


def _measured(selection: Selection, judges: ScoredRows, offsets: Floats, goal: Goal) -> Selection:
    """The selection with these `offsets`, and in its record their measures on the `judges`."""
    record = selection.record
    measures = {name: each.copy() for name, each in record.measures.items()}
    for name, value in judges.evaluate(goal.reported(), offsets).items():
        measures[name][record.best] = value
    return replace(selection, offsets=offsets, record=replace(record, measures=measures))


def held_to_floors(selection: Selection, shares: NDArray[Any], goal: Goal) -> Selection:
    """The selection with the final model's offsets and measures. Its record says if it is still feasible.

    The prior in use is in proportion to `shares`. A model with recall guarantees is left as it is.
    """
    if selection.held.guarantees or not goal.floors:
        return selection
    fitted = _fitted(selection, shares)
    judges = with_shared_scores(selection.judges.out_of_fold, fitted)
    selection = _measured(selection, judges, _meeting_floors(judges, fitted, selection.offsets, goal), goal)
    return replace(
        selection, record=replace(selection.record, feasible=goal.feasible(selection.record.measures))
    )


def _keeping_guarantees(
    selection: Selection, table: Table, y: Codes, shares: NDArray[Any], goal: Goal
) -> Selection:
    """The selection with the best offsets among those that keep the recall guarantees.

    The held-out rows of the `table` decide the recall floors; any other floor must still be met out of fold.
    """
    held = selection.held
    judges = with_shared_scores(selection.judges.out_of_fold, _fitted(selection, shares))
    held_out_scores = _scores(selection, shares, table, held.rows)
    start, min_gaps = held_out_offsets(held, held_out_scores, y[held.rows], selection.offsets)
    offsets = tune_offsets(judges, goal.objective, goal.floors, start, min_gaps)
    if any(floor.measure.kind != "recall" for floor, _ in _missed(goal, judges, offsets)):
        values = judges.evaluate(goal.reported(), offsets)
        raise goal.infeasible({name: np.array([value]) for name, value in values.items()}, "promised model")
    return _measured(selection, judges, offsets, goal)


def with_final_offsets(
    selection: Selection, table: Table, y: Codes, shares: NDArray[Any], goal: Goal
) -> Selection:
    """The selection under the recall guarantees, or else with a warning if its own rows miss a floor."""
    if selection.held.guarantees:
        return _keeping_guarantees(selection, table, y, shares, goal)
    if not selection.record.feasible[selection.record.best]:
        raise goal.infeasible(selection.record.measures, "model")
    if goal.floors:
        fitted = _fitted(selection, shares)
        if missed := _missed(goal, fitted, selection.offsets, constants.FLOOR_SLACK):
            reached = " and ".join(f"{value:.3g} for {floor}" for floor, value in missed)
            warn(
                "the floors are met out of fold, "
                f"but on its training rows the final model reaches only {reached}"
            )
    return selection
