"""Each submodel's decision offsets and out-of-fold measures, and the choice among the sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, is_slow_to_tune, tune_offsets
from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted.folds import FoldPlan
from snb._weighted.loss import Submodel
from snb._weighted.out_of_fold import OutOfFoldScores


@dataclass(frozen=True)
class Assessment:
    """How the submodels of a path do out of fold.

    Attributes
    ----------
    offsets
        For each submodel, its decision offsets of shape (classes,).
    log_loss : shape (submodels,)
        The mean over the rows, without the penalty.
    measures
        By name, each reported measure under those offsets, of shape (submodels,).
    feasible : shape (submodels,)
        Whether all floors are met.
    best
        The position of the feasible submodel with the lowest selection criterion.
    """

    offsets: list[Floats]
    log_loss: Floats
    measures: dict[str, Floats]
    feasible: Mask
    best: int


def scored_rows(
    submodel: Submodel, scores: OutOfFoldScores, plan: FoldPlan, class_counts: Ints
) -> ScoredRows:
    """The submodel's out-of-fold scores on the plan's representative rows.

    The prior of the training rows is exchanged for that of the whole table, which has `class_counts`.
    """
    intercepts = submodel.intercepts - scores.log_prior + np.log(class_counts / class_counts.sum())
    sums = scores.weighted_sum(submodel.features, submodel.weights, intercepts)
    return ScoredRows(sums[plan.representative].astype(np.float64), scores.y[plan.representative])


def assess_path(
    path: list[Submodel], scores: OutOfFoldScores, plan: FoldPlan, class_counts: Ints, goal: Goal
) -> Assessment:
    """Tune and measure every submodel, and choose one; raise `InfeasibleError` if none meets the floors.

    Where tuning is slow, all sizes share the offsets of the submodel with the lowest criterion.
    """
    shared_offsets = None
    if is_slow_to_tune(goal.objective, goal.floors, len(class_counts)):
        lowest = min(path, key=lambda submodel: submodel.criterion)
        rows = scored_rows(lowest, scores, plan, class_counts)
        shared_offsets = tune_offsets(rows, goal.objective, goal.floors)

    reported = goal.reported()
    offsets, log_losses, values = [], [], []
    for submodel in path:
        rows = scored_rows(submodel, scores, plan, class_counts)
        if shared_offsets is None:
            offsets.append(tune_offsets(rows, goal.objective, goal.floors))
        else:
            offsets.append(shared_offsets)
        log_losses.append(rows.log_loss())
        values.append(rows.evaluate(reported, offsets[-1]))
    measures = {name: np.array([each[name] for each in values]) for name in values[0]}

    feasible = goal.feasible(measures)
    if np.isnan(measures[goal.objective.name]).all():
        raise ValueError(f"scoring ({goal.objective.name}) is NaN at every size")
    if not feasible.any():
        raise goal.infeasible(measures, "model")
    best = int(np.argmin(np.where(feasible, [submodel.criterion for submodel in path], np.inf)))
    return Assessment(offsets, np.array(log_losses), measures, feasible, best)
