"""From typed columns to a weighted model with its decision offsets: the steps of this package, in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snb._data.labels import Classes
from snb._data.table import Table
from snb._decision.goal import Goal
from snb._decision.guarantee import RecallGuarantee, guaranteed_offsets, plan_guarantees
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._model.model import Model, assemble
from snb._model.scores import sum_of_terms
from snb._model.search_record import SearchRecord
from snb._rcompat.probabilities import exact_log
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats
from snb._runtime.blas import one_blas_thread
from snb._weighted.assessment import assess, scored_rows
from snb._weighted.bin_options import BinOptions, OrdinaryValues
from snb._weighted.final_terms import final_terms
from snb._weighted.folds import plan_folds
from snb._weighted.joint import Candidate, JointOptions, corrected_candidates
from snb._weighted.out_of_fold import require_training_memory, score_out_of_fold
from snb._weighted.pairs import PairOptions
from snb._weighted.path import selection_path
from snb._weighted.rebinning import Rebinning, RefittedCandidate
from snb._weighted.refitted_terms import refitted_terms

STAGES = ("tables", "weights", "corrections", "offsets")


@dataclass(frozen=True)
class Settings:
    """The options of `SparseNBCV`, already checked."""

    goal: Goal
    confidence: float | None
    max_features: int | None
    weighted: bool
    joint: bool
    pairs: PairOptions
    bins: BinOptions
    n_folds: int
    threads: int


def _apply_guarantees(
    guarantees: list[RecallGuarantee],
    held_out_scores: Floats,
    held_out_y: Codes,
    out_of_fold: ScoredRows,
    offsets: Floats,
    goal: Goal,
) -> tuple[Floats, dict[str, float]]:
    """The best offsets among those that keep the recall guarantees, and their measures out of fold.

    `held_out_scores`, of shape (held-out rows, classes), come from the final model. The held-out rows decide
    the recall floors; any other floor must still be met out of fold.
    """
    start, min_gaps = guaranteed_offsets(guarantees, held_out_scores, held_out_y, offsets)
    offsets = tune_offsets(out_of_fold, goal.objective, goal.floors, start, min_gaps)
    values = out_of_fold.evaluate(goal.reported(), offsets)
    other_floors = [floor for floor in goal.floors if floor.measure.kind != "recall"]
    if not all(floor.met(values[floor.measure.name]) for floor in other_floors):
        raise goal.infeasible({name: np.array([value]) for name, value in values.items()}, "promised model")
    return offsets, values


def search(
    table: Table,
    y: Codes,
    classes: Classes,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
) -> tuple[Model, SearchRecord]:
    """The model of the best size, and the record of all sizes; `begin` is told of each of `STAGES`."""
    goal, confidence = settings.goal, settings.confidence
    class_counts = np.bincount(y, minlength=len(classes))
    guarantees = [] if confidence is None else plan_guarantees(goal, confidence, class_counts, classes)
    n_folds = min(settings.n_folds, len(y))
    require_training_memory(table, len(classes), n_folds, len(y))
    n_held_out = {guarantee.class_number: guarantee.n_held_out for guarantee in guarantees}
    plan = plan_folds(y, class_counts, n_held_out, n_folds, stream)

    ordinary = OrdinaryValues(table, settings.bins.special) if settings.bins.special else table
    with one_blas_thread():
        begin("tables")
        scores = score_out_of_fold(ordinary, plan.training, plan.folds, settings.threads)

        begin("weights")
        path = selection_path(scores, settings.weighted, settings.max_features)

        begin("corrections")
        joint = JointOptions(
            settings.joint and settings.weighted, settings.pairs, settings.max_features or math.inf
        )
        candidates = corrected_candidates(path, ordinary, plan, scores, joint)
        if not settings.pairs.given:  # a counted model lacks the pairs that were asked for
            candidates = [*map(Candidate.uncorrected, path), *candidates]
        if settings.bins:
            rebinning = Rebinning(table, plan, scores, settings.bins, joint, settings.pairs.given)
            candidates = rebinning.candidates(candidates)

        begin("offsets")
        assessment = assess(candidates, scores, plan, class_counts, goal)
        chosen, offsets = assessment.candidates[assessment.best], assessment.offsets[assessment.best]
        if isinstance(chosen, RefittedCandidate):
            terms, intercepts = refitted_terms(chosen, table, plan)
        else:
            terms, intercepts = final_terms(chosen, scores.tables, table, plan)
        if guarantees:
            held_out = plan.held_out
            held_out_values = {table.schema.names[j]: table.column(j)[held_out] for j in chosen.features}
            held_out_scores = sum_of_terms(terms, held_out_values, len(held_out), len(classes))
            held_out_scores += exact_log(class_counts) + intercepts
            rows = scored_rows(chosen, scores, plan, class_counts)
            offsets, values = _apply_guarantees(guarantees, held_out_scores, y[held_out], rows, offsets, goal)
            for name, value in values.items():
                assessment.measures[name][assessment.best] = value

    record = SearchRecord(
        masks=np.array(
            [np.isin(np.arange(table.n_features), each.features) for each in assessment.candidates]
        ),
        log_loss=assessment.log_loss,
        measures=assessment.measures,
        feasible=assessment.feasible,
        best=assessment.best,
        objective=goal.objective.name,
        floors=[str(floor) for floor in goal.floors],
        confidence=confidence,
        held_out_rows=plan.held_out,
    )
    return assemble(table.schema, classes, class_counts, terms, intercepts, offsets - offsets.min()), record
