"""Offsets and measures for the refitted model, from rows whose own labels have no say in their scores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._large.refit import Refitted
from snb._large.sample import Drawn, LongTable
from snb._large.totals import folds_of
from snb._model.search_record import SearchRecord
from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted.training import Selection, scores_of


def _jackknifed(refitted: Refitted, drawn: Drawn, rows: Ints, seed: int) -> Floats:
    """The scores of some `rows`, each from the tables as they would be without its fold."""
    fold, scores = folds_of(drawn.rows, seed)[rows], np.zeros((len(rows), len(drawn.classes)))
    for t, term in refitted.terms.items():
        cells = term.cells(lambda j: drawn.table.column(j)[rows], len(rows))
        if t in refitted.without_fold:
            by_fold = term.flat + refitted.without_fold[t]
            scores += by_fold.reshape(-1, scores.shape[1]).take(
                fold * np.int64(len(term.flat)) + cells, axis=0
            )
        else:
            scores += term.flat.take(cells, axis=0)
    return scores


def judging_rows(
    table: LongTable, selection: Selection, refitted: Refitted, prior: Floats, priors: Floats | None
) -> ScoredRows:
    """Rows with their out-of-fold scores under the `refitted` model, whose training rows have this `prior`.

    The jackknife takes off a row's pull on the refit. The stand-ins had no other say. A sampled row without
    one also pulled the sample's model, by its fitted less its out-of-fold scores there. All of that is taken
    off, though the refit has undone some, so those rows judge a little harshly.
    """
    sample, stand_ins, before = table.sample, table.stand_ins, selection.out_of_fold
    shares = table.class_totals / table.class_totals.sum() if priors is None else priors
    rows = selection.plan.training[selection.plan.representative]
    judges_itself = ~sample.has_stand_in[rows]
    rows = rows[judges_itself]

    sampled = np.bincount(sample.y, sample.weights)
    in_search = np.log(sampled / sampled.sum() if priors is None else priors)
    fitted = scores_of(selection.terms, selection.intercepts + in_search, sample.table, rows)
    own = _jackknifed(refitted, sample, rows, table.seed) - (fitted - before.scores[judges_itself])
    exchange = np.log(shares / prior)
    if judges_itself.all():
        return ScoredRows(own + exchange, before.y, before.weights)

    others = _jackknifed(refitted, stand_ins, np.arange(len(stand_ins.y)), table.seed)
    y = np.concatenate([sample.y[rows], stand_ins.y])
    weights = np.concatenate([sample.weights[rows], stand_ins.weights])
    weights *= shares[y] * len(y) / np.bincount(y, weights)[y]
    return ScoredRows(np.concatenate([own, others]) + exchange, y, weights)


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


def assessed(selection: Selection, rows: ScoredRows, mask: Mask, goal: Goal) -> Selection | None:
    """The selection with offsets and measures from these `rows`; None if it then misses a floor."""
    offsets = tune_offsets(rows, goal.objective, goal.floors)
    values = rows.evaluate(goal.reported(), offsets)
    if not all(floor.met(values[floor.measure.name]) for floor in goal.floors):
        return None
    record = _with_best(selection.record, mask, rows.log_loss(), values)
    return replace(selection, offsets=offsets, out_of_fold=rows, record=record)
