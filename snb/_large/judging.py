"""Offsets and measures for the refitted model, from rows whose own labels have no say in their scores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._large.coding import Coded, Coder
from snb._large.refit import Refitted
from snb._large.sample import LongTable
from snb._model.search_record import SearchRecord
from snb._runtime.arrays import Floats, Mask
from snb._weighted.planning import Sampling
from snb._weighted.selection import Judges, Selection, scores_of


def _jackknifed(refitted: Refitted, rows: Coded) -> Floats:
    """The scores of the `rows`, each from the tables as they would be without its fold."""
    n_classes, fold = refitted.terms[0].flat.shape[1], rows.fold.astype(np.intp)
    scores = np.zeros((len(fold), n_classes))
    for t, term in refitted.terms.items():
        if t in refitted.without_fold:
            by_fold = (term.flat + refitted.without_fold[t]).reshape(-1, n_classes)
            scores += by_fold.take(fold * len(term.flat) + rows.cells[t], axis=0)
        else:
            scores += term.flat.take(rows.cells[t], axis=0)
    return scores


def judging_rows(
    table: LongTable,
    selection: Selection,
    refitted: Refitted,
    coder: Coder,
    prior: Floats,
    sampling: Sampling,
) -> Judges:
    """Rows with their out-of-fold scores under the `refitted` model, whose training rows have this `prior`.

    The jackknife takes off a row's pull on the refit, and the stand-ins had no other say. Without them the
    sample judges. Its rows also pulled the sample's model, by their fitted less their out-of-fold scores
    there. All of that is taken off, though the refit has undone some, so they judge a little harshly.
    """
    sample, stand_ins, priors = table.sample, table.stand_ins, sampling.priors
    shares = table.class_totals / table.class_totals.sum() if priors is None else priors
    if len(stand_ins.y) and sampling.copies is None:
        y, weights = stand_ins.y, stand_ins.roles.weights
        scores = _jackknifed(refitted, coder.of_drawn(stand_ins)) + np.log(shares / prior)
        scored = ScoredRows(scores, y, weights * shares[y] * len(y) / np.bincount(y, weights)[y])
        return Judges(stand_ins.table, np.arange(len(y)), scored)

    rows, before = selection.judges.rows, selection.judges.out_of_fold
    sampled = np.bincount(sample.y, sample.roles.weights)
    in_search = selection.intercepts + np.log(sampled / sampled.sum() if priors is None else priors)
    pull = scores_of(selection.terms, in_search, sample.table, rows) - before.scores
    scores = _jackknifed(refitted, coder.of_drawn(sample.at(rows))) + np.log(shares / prior)
    return Judges(sample.table, rows, ScoredRows(scores - pull, before.y, before.weights))


def _with_best(record: SearchRecord, mask: Mask, log_loss: float, values: dict[str, float]) -> SearchRecord:
    """The record with the refitted model as its best, in the place of any other of that size."""
    size = np.count_nonzero(mask)
    best, others = int(np.count_nonzero(record.sizes < size)), record.sizes != size
    measures = {name: np.insert(each[others], best, values[name]) for name, each in record.measures.items()}
    return replace(
        record,
        masks=np.insert(record.masks[others], best, mask, axis=0),
        log_loss=np.insert(np.asarray(record.log_loss)[others], best, log_loss),
        measures=measures,
        feasible=np.insert(record.feasible[others], best, True),
        best=best,
    )


def assessed(selection: Selection, judges: Judges, mask: Mask, goal: Goal) -> Selection | None:
    """The selection with offsets and measures from these `judges`; None if it then misses a floor."""
    rows = judges.out_of_fold
    offsets = tune_offsets(rows, goal.objective, goal.floors)
    values = rows.evaluate(goal.reported(), offsets)
    if not all(floor.met(values[floor.measure.name]) for floor in goal.floors):
        return None
    record = _with_best(selection.record, mask, rows.log_loss(), values)
    return replace(selection, offsets=offsets, judges=judges, record=record)
