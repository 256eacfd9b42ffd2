"""Each candidate's decision offsets and out-of-fold measures, and the choice among the sizes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, is_slow_to_tune, tune_offsets
from snb._runtime.arrays import Floats, Mask
from snb._runtime.threads import thread_map
from snb._weighted import constants
from snb._weighted.folds import FoldPlan
from snb._weighted.joint import Candidate
from snb._weighted.scores import OutOfFoldScores


@dataclass(frozen=True)
class Assessment:
    """How the best candidate of each size does out of fold.

    Attributes
    ----------
    candidates
        By rising size: of each size, the feasible one with the lowest criterion, if any is feasible.
    offsets
        For each, its decision offsets of shape (classes,).
    log_loss : shape (sizes,)
        The mean over the rows, without the penalty.
    measures
        By name, each reported measure under those offsets, of shape (sizes,).
    feasible : shape (sizes,)
        Whether all floors are met.
    preferred
        The positions of the feasible candidates, by rising selection criterion.
    """

    candidates: list[Candidate]
    offsets: list[Floats]
    log_loss: Floats
    measures: dict[str, Floats]
    feasible: Mask
    preferred: list[int]


def scored_rows(
    candidate: Candidate, scores: OutOfFoldScores, plan: FoldPlan, shares: NDArray[Any]
) -> ScoredRows:
    """The candidate's out-of-fold scores on the plan's representative rows.

    The prior of the training rows is exchanged for the one in use, which is in proportion to `shares`.
    """
    counted, sums = candidate.counted, candidate.scores
    if sums is None:
        sums = scores.weighted_sum(counted.features, counted.weights, counted.intercepts)
    exchange = np.log(shares / shares.sum()) - scores.log_prior
    by_class, y = sums.T, scores.y
    if not plan.representative.all():
        by_class, y = by_class.compress(plan.representative, axis=1), y[plan.representative]
    return ScoredRows(np.add(by_class, exchange[:, None], order="C").T, y, plan.measure_weights)


def assess(
    candidates: list[Candidate], scores: OutOfFoldScores, plan: FoldPlan, shares: NDArray[Any], goal: Goal
) -> Assessment:
    """Tune and measure every candidate, and rank them; raise `InfeasibleError` if none meets the floors.

    Where tuning is slow, all share the offsets of the candidate with the lowest criterion.
    """
    shared_offsets = None
    if is_slow_to_tune(goal.objective, goal.floors, len(shares)):
        lowest = min(candidates, key=lambda candidate: candidate.criterion)
        rows = scored_rows(lowest, scores, plan, shares)
        shared_offsets = tune_offsets(rows, goal.objective, goal.floors)

    reported = goal.reported()

    def measured(candidate: Candidate) -> tuple[Floats, float, dict[str, float]]:
        rows = scored_rows(candidate, scores, plan, shares)
        own = tune_offsets(rows, goal.objective, goal.floors) if shared_offsets is None else shared_offsets
        return own, rows.log_loss(), rows.evaluate(reported, own)

    is_own_code = not any(measure.function for measure in reported)  # a user's may not be safe in threads
    threads = scores.threads if is_own_code and scores.n_rows >= constants.MANY_ROWS else 1
    offsets, log_losses, values = zip(*thread_map(measured, candidates, threads), strict=True)
    measures = {name: np.array([each[name] for each in values]) for name in values[0]}

    feasible = goal.feasible(measures)
    if np.isnan(measures[goal.objective.name]).all():
        raise ValueError(f"scoring ({goal.objective.name}) is NaN at every size")
    if not feasible.any():
        raise goal.infeasible(measures, "model")

    sizes = np.array([len(candidate.features) for candidate in candidates])
    criteria = np.array([candidate.criterion for candidate in candidates])
    preferred_first = np.lexsort((sizes, criteria, ~feasible))
    kept = preferred_first[np.unique(sizes[preferred_first], return_index=True)[1]]
    return Assessment(
        candidates=[candidates[i] for i in kept],
        offsets=[offsets[i] for i in kept],
        log_loss=np.array(log_losses)[kept],
        measures={name: each[kept] for name, each in measures.items()},
        feasible=feasible[kept],
        preferred=[i for i in np.argsort(criteria[kept], kind="stable").tolist() if feasible[kept[i]]],
    )
