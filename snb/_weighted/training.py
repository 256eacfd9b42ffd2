"""From typed columns to a weighted model with its decision offsets: the steps of this package, in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._data.table import Table
from snb._decision.goal import Goal
from snb._decision.group_guarantee import HeldOut
from snb._decision.offsets import ScoredRows
from snb._model.model import Model, assemble, prior_parts
from snb._model.scores import sum_of_terms
from snb._model.search_record import SearchRecord, masks_of
from snb._model.terms import Term
from snb._rcompat.probabilities import exact_log
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats
from snb._runtime.blas import one_blas_thread
from snb._runtime.compiling import expecting_much_work
from snb._runtime.threads import kept_threads
from snb._weighted import constants
from snb._weighted.assessment import assess, scored_rows
from snb._weighted.bin_options import BinOptions, OrdinaryValues
from snb._weighted.constants import MANY_ROWS
from snb._weighted.final_offsets import keeping_guarantees, meeting_floors, with_shared_scores
from snb._weighted.final_terms import final_terms
from snb._weighted.folds import FoldPlan
from snb._weighted.joint import Candidate, JointOptions, corrected_candidates
from snb._weighted.out_of_fold import score_out_of_fold
from snb._weighted.pairs import PairOptions
from snb._weighted.path import selection_path
from snb._weighted.planning import Sampling, plan_training
from snb._weighted.rebinning import Rebinning, RefittedCandidate
from snb._weighted.refitted_terms import refitted_terms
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


@dataclass(frozen=True)
class Judges:
    """The `rows` of a `table` that measure a model, each scored by a copy that did not train on it."""

    table: Table
    rows: NDArray[np.intp]
    out_of_fold: ScoredRows


@dataclass(frozen=True)
class Selection:
    """The chosen model before the recall guarantee, with what judged it.

    Attributes
    ----------
    terms, intercepts
        The intercepts, of shape (classes,), leave out the log prior.
    offsets : shape (classes,)
    signs
        The direction of each monotone feature.
    z_statistics : shape (features,)
        Each feature's evidence by itself.
    """

    terms: list[Term]
    intercepts: Floats
    offsets: Floats
    judges: Judges
    signs: dict[int, int]
    z_statistics: Floats
    record: SearchRecord
    plan: FoldPlan
    held: HeldOut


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
        chosen = assessment.candidates[assessment.best]
        if isinstance(chosen, RefittedCandidate):
            terms, intercepts = refitted_terms(chosen, table, plan)
        else:
            terms, intercepts = final_terms(chosen, scores.tables, table, plan)

    n_groups = None
    if held.guarantees and sampling.groups is not None:
        n_groups = len(np.unique(sampling.groups[held.rows]))
    record = SearchRecord(
        masks=masks_of([each.features for each in assessment.candidates], table.n_features),
        log_loss=assessment.log_loss,
        measures=assessment.measures,
        feasible=assessment.feasible,
        best=assessment.best,
        objective=goal.objective.name,
        floors=[str(floor) for floor in goal.floors],
        confidence=confidence,
        held_out_rows=plan.held_out,
        held_out_groups=n_groups,
    )
    return Selection(
        terms=terms,
        intercepts=intercepts,
        offsets=assessment.offsets[assessment.best],
        judges=Judges(table, plan.measured, scored_rows(chosen, scores, plan, shares)),
        signs=chosen.signs if isinstance(chosen, RefittedCandidate) else {},
        z_statistics=scores.z_statistics,
        record=record,
        plan=plan,
        held=held,
    )


def scores_of(terms: list[Term], intercepts: Floats, table: Table, rows: NDArray[np.intp]) -> Floats:
    """The `intercepts` plus the `terms` on some `rows` of the table, of shape (rows, classes)."""
    names = {name for term in terms for name in term.features}
    if len(terms) > 1 and len(names) * len(rows) > constants.MOST_VALUES_SCORED_AT_ONCE:
        half = len(terms) // 2
        first = scores_of(terms[:half], intercepts, table, rows)
        return first + scores_of(terms[half:], np.zeros(len(intercepts)), table, rows)
    values = {name: table.column(table.schema.positions[name])[rows] for name in names}
    return intercepts + sum_of_terms(terms, values, len(rows), len(intercepts))


def _final_offsets(
    selection: Selection, table: Table, y: Codes, prior: Floats, goal: Goal
) -> tuple[Floats, dict[str, float]]:
    """The final model's offsets and measures under floors. `prior` is each class's score before any term."""
    held, out_of_fold = selection.held, selection.judges.out_of_fold
    scores = scores_of(selection.terms, prior, selection.judges.table, selection.judges.rows)
    fitted = ScoredRows(scores, out_of_fold.y, out_of_fold.weights)
    if not held.guarantees:
        return meeting_floors(out_of_fold, fitted, selection.offsets, goal)
    held_out_scores = scores_of(selection.terms, prior, table, held.rows)
    judges = with_shared_scores(out_of_fold, fitted)
    return keeping_guarantees(held, held_out_scores, y[held.rows], judges, selection.offsets, goal)


def conclude(
    selection: Selection, table: Table, y: Codes, classes: Classes, totals: NDArray[Any], settings: Settings
) -> tuple[Model, SearchRecord]:
    """Hold the final model to the floors and build it. Its classes have the weights `totals`."""
    class_counts, prior_shift = prior_parts(totals, settings.sampling.priors)
    intercepts, offsets, record = selection.intercepts + prior_shift, selection.offsets, selection.record
    if settings.goal.floors:
        prior = exact_log(class_counts) + intercepts
        with one_blas_thread():
            offsets, values = _final_offsets(selection, table, y, prior, settings.goal)
        for name, value in values.items():
            record.measures[name][record.best] = value
    offsets = offsets - offsets.min()
    return assemble(table.schema, classes, class_counts, selection.terms, intercepts, offsets), record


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
