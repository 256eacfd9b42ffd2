"""From typed columns to a weighted model with its decision offsets: the steps of this package, in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._data.table import Table
from snb._decision.goal import Goal
from snb._decision.group_guarantee import HeldOut
from snb._model.model import Model, assemble, prior_parts
from snb._model.search_record import SearchRecord, masks_of
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes
from snb._runtime.blas import one_blas_thread
from snb._runtime.compiling import expecting_much_work
from snb._runtime.threads import kept_threads
from snb._weighted.assessment import Assessment, assess, scored_rows
from snb._weighted.bin_options import BinOptions, OrdinaryValues
from snb._weighted.constants import MANY_ROWS
from snb._weighted.final_offsets import held_to_floors, with_final_offsets
from snb._weighted.final_terms import final_terms
from snb._weighted.folds import FoldPlan
from snb._weighted.joint import Candidate, JointOptions, corrected_candidates
from snb._weighted.out_of_fold import score_out_of_fold
from snb._weighted.pairs import PairOptions
from snb._weighted.path import selection_path
from snb._weighted.planning import Sampling, plan_training
from snb._weighted.rebinning import Rebinning, RefittedCandidate
from snb._weighted.refitted_terms import refitted_terms
from snb._weighted.selection import Judges, Selection
from snb._weighted.sparse_out_of_fold import score_sparse_out_of_fold
from snb._weighted.sparse_rows import is_sparse_table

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
    keep: tuple[int, ...]
    sampling: Sampling
    threads: int


def _search_record(
    assessment: Assessment, table: Table, plan: FoldPlan, held: HeldOut, settings: Settings
) -> SearchRecord:
    groups, n_groups = settings.sampling.groups, None
    if held.guarantees and groups is not None:
        n_groups = len(np.unique(groups[held.rows]))
    return SearchRecord(
        masks=masks_of([each.features for each in assessment.candidates], table.n_features),
        log_loss=assessment.log_loss,
        measures=assessment.measures,
        feasible=assessment.feasible,
        best=assessment.preferred[0],
        objective=settings.goal.objective.name,
        floors=[str(floor) for floor in settings.goal.floors],
        confidence=settings.confidence,
        held_out_rows=plan.held_out,
        held_out_groups=n_groups,
    )


def select(
    table: Table,
    y: Codes,
    classes: Classes,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
    held_groups: HeldOut | None = None,
) -> Selection:
    """The model of the best size; `begin` is told of each of `STAGES`. See also `plan_training`."""
    goal, confidence, sampling = settings.goal, settings.confidence, settings.sampling
    plan, held = plan_training(table, y, classes, sampling, goal, confidence, stream, held_groups)
    shares = np.bincount(y, sampling.weights, len(classes)) if sampling.priors is None else sampling.priors

    ordinary = OrdinaryValues(table, settings.bins.special) if settings.bins.special else table
    with one_blas_thread(), kept_threads(settings.threads), expecting_much_work(table.n_rows >= MANY_ROWS):
        begin("tables")
        score = score_sparse_out_of_fold if is_sparse_table(table) else score_out_of_fold
        scores = score(
            ordinary, plan.training, plan.folds, settings.threads, plan.feature_scales, settings.keep
        )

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
            required = {*settings.pairs.given, *((j,) for j in settings.keep)}
            candidates = Rebinning(table, plan, scores, settings.bins, joint, required).candidates(candidates)

        begin("offsets")
        assessment = assess(candidates, scores, plan, shares, goal)
        record = _search_record(assessment, table, plan, held, settings)
        for best in assessment.preferred:
            chosen = assessment.candidates[best]
            if isinstance(chosen, RefittedCandidate):
                terms, intercepts = refitted_terms(chosen, table, plan)
            else:
                terms, intercepts = final_terms(chosen, scores.tables, table, plan)
            selection = Selection(
                terms=terms,
                intercepts=intercepts,
                offsets=assessment.offsets[best],
                judges=Judges(table, plan.measured, scored_rows(chosen, scores, plan, shares)),
                signs=chosen.signs if isinstance(chosen, RefittedCandidate) else {},
                z_statistics=scores.z_statistics,
                record=replace(record, best=best),
                plan=plan,
                held=held,
            )
            selection = held_to_floors(selection, shares, goal)
            record = selection.record
            if record.feasible[best]:
                return selection
    raise goal.infeasible(record.measures, "model")


def conclude(
    selection: Selection, table: Table, y: Codes, classes: Classes, totals: NDArray[Any], settings: Settings
) -> tuple[Model, SearchRecord]:
    """Set the final offsets and build the model, whose classes have the weights `totals`."""
    class_counts, prior_shift = prior_parts(totals, settings.sampling.priors)
    shares = totals if settings.sampling.priors is None else settings.sampling.priors
    with one_blas_thread():
        selection = with_final_offsets(selection, table, y, shares, settings.goal)
    intercepts, offsets = selection.intercepts + prior_shift, selection.offsets - selection.offsets.min()
    model = assemble(table.schema, classes, class_counts, selection.terms, intercepts, offsets)
    return model, selection.record


def search(
    table: Table,
    y: Codes,
    classes: Classes,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
) -> tuple[Model, SearchRecord]:
    """The model from all rows of a table, and the record of all sizes."""
    selection = select(table, y, classes, settings, stream, begin)
    totals = np.bincount(y, settings.sampling.weights, len(classes))
    return conclude(selection, table, y, classes, totals, settings)
