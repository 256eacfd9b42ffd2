"""From the sample's selection to the model of all rows, with its offsets and measures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from snb._binning.fine import fine_cuts
from snb._data.weights import whole_rows
from snb._decision.goal import Goal
from snb._decision.offsets import ScoredRows, tune_offsets
from snb._large import constants
from snb._large.keys import value_keys
from snb._large.refit import Entry, Refitted, refit
from snb._large.sample import Drawn, rounded
from snb._large.sources import Source
from snb._large.survey import Survey
from snb._large.totals import Coder, Totals, folds_of
from snb._model.search_record import SearchRecord
from snb._model.terms import Bins
from snb._runtime.arrays import Floats, Mask
from snb._weighted.constants import ENTRY_POOL, FEATURE_COST_PER_ROW
from snb._weighted.parts import Part
from snb._weighted.refitted_terms import terms_of_parts
from snb._weighted.training import Selection, Settings, scores_of


@dataclass(frozen=True)
class LongTable:
    """A table with its `sample`. `seed` fixes the folds of its rows."""

    source: Source
    survey: Survey
    sample: Drawn
    seed: int

    @property
    def mean_weight(self) -> float:
        return float(rounded(self.survey.classes["weight"].sum() / self.survey.n_rows))

    @property
    def weight_per_row(self) -> float:
        """The weight that the model reports as one row: as in `as_row_counts`, 1 unless the mean is less."""
        return min(self.mean_weight, 1.0)

    def by_class(self, column: str) -> Floats:
        """A column of the survey's classes, by class number."""
        sample = self.sample
        keys = value_keys(sample.rows.y)[np.unique(sample.y, return_index=True)[1]]
        return self.survey.classes[column].loc[keys].to_numpy(dtype=np.float64)

    @property
    def class_totals(self) -> Floats:
        return self.by_class("weight") / self.weight_per_row


def _selected_parts(selection: Selection, sample: Drawn) -> list[Part]:
    """The sample's model: its intercepts, which include the log prior of its training rows, and its terms."""
    positions = sample.table.schema.positions
    parts = [Part((), (), selection.intercepts + np.log(selection.plan.folds.prior))]
    for term in selection.terms:
        parts.append(
            Part(tuple(positions[name] for name in term.features), term.bins, term.scores, term.weight)
        )
    return parts


def _possible_entrants(selection: Selection, sample: Drawn, settings: Settings) -> list[Part]:
    """Empty tables for the features left out, strongest first.

    Only the search can give a feature few or monotone bins, or judge it under the user's splits.
    """
    table, bins = sample.table, settings.bins
    if bins.max_bins or not (settings.joint and settings.weighted and isinstance(settings.sampling.cv, int)):
        return []
    is_out = ~selection.record.masks[selection.record.best]
    is_out[[*bins.signs, *bins.special]] = False
    by_evidence = np.argsort(-selection.z_statistics, kind="stable")
    parts = []
    for j in by_evidence[is_out[by_evidence]][:ENTRY_POOL].tolist():
        levels = table.schema.levels[j]
        own = Bins(fine_cuts(table.column(j), settings.sampling.weights) if levels is None else None, levels)
        parts.append(Part((j,), (own,), np.zeros((len(own), len(sample.classes)))))
    return parts


def _entry(selection: Selection, entrants: dict[int, Part], n_rows: float, limit: int | None) -> Entry:
    folds, scales, costs = selection.plan.folds, selection.plan.feature_scales, {}
    for t, part in entrants.items():
        independent_rows = folds.size * (1.0 if scales is None else scales[part.features[0]])
        costs[t] = n_rows * max(FEATURE_COST_PER_ROW, constants.LEAST_ENTRY_NATS / independent_rows)
    return Entry(costs, (limit or math.inf) - selection.record.sizes[selection.record.best])


def _coder(table: LongTable, selection: Selection, parts: list[Part]) -> Coder:
    sample = table.sample
    held, groups = sample.rows.at(selection.held.rows), np.empty(0, dtype=np.uint64)
    if held.groups is not None:
        groups = np.unique(value_keys(held.groups))
    schema, starts = sample.table.schema, table.survey.starts
    return Coder(schema, sample.classes, parts, starts, table.seed, held.positions, groups)


def _out_of_fold(
    table: LongTable, before: Selection, after: Selection, refitted: Refitted, settings: Settings
) -> ScoredRows:
    """The refitted model's scores on the sample's judging rows, less what each row owes to itself.

    A row pulled the sample's model towards its class by its fitted less its out-of-fold scores. Among all
    rows, only the share of that pull remains with which the row was sampled; with groups, all of it may. The
    refit's own pull is taken off by the jackknife.
    """
    sample, priors = table.sample, settings.sampling.priors
    rows = before.plan.training[before.plan.representative]

    def fitted(model: Selection, totals: Floats) -> Floats:
        shares = totals / totals.sum() if priors is None else priors
        return scores_of(model.terms, model.intercepts + np.log(shares), sample.table, rows)

    sampled_totals = np.bincount(sample.y, settings.sampling.weights).astype(np.float64)
    pull = fitted(before, sampled_totals) - before.out_of_fold.scores
    if sample.rows.groups is None:
        pull *= (sample.rows.row_weights / sample.weights)[rows, None]
    scores, fold = fitted(after, table.class_totals) - pull, folds_of(sample.rows, table.seed)[rows]
    for t, change in refitted.without_fold.items():
        scores += change[fold, refitted.terms[t].cells(sample.table.column, sample.table.n_rows)[rows]]
    return ScoredRows(scores, before.out_of_fold.y, before.out_of_fold.weights)


def _with_best(record: SearchRecord, mask: Mask, log_loss: float, values: dict[str, float]) -> SearchRecord:
    """The record with the refitted model as its best, in the place of any other of that size."""
    size = np.count_nonzero(mask)
    best, others = int(np.count_nonzero(record.sizes < size)), record.sizes != size
    return replace(
        record,
        masks=np.insert(record.masks[others], best, mask, axis=0),
        log_loss=np.insert(np.asarray(record.log_loss)[others], best, log_loss),
        measures={
            name: np.insert(each[others], best, values[name]) for name, each in record.measures.items()
        },
        feasible=np.insert(record.feasible[others], best, True),
        best=best,
    )


def _assessed(selection: Selection, rows: ScoredRows, mask: Mask, goal: Goal) -> Selection | None:
    """The selection with offsets and measures from these `rows`; None if it then misses a floor."""
    offsets = tune_offsets(rows, goal.objective, goal.floors)
    values = rows.evaluate(goal.reported(), offsets)
    if not all(floor.met(values[floor.measure.name]) for floor in goal.floors):
        return None
    record = _with_best(selection.record, mask, rows.log_loss(), values)
    return replace(selection, offsets=offsets, out_of_fold=rows, record=record)


def _with_terms(
    table: LongTable, selection: Selection, parts: dict[int, Part], counts: dict[int, Floats], prior: Floats
) -> Selection:
    order = sorted(parts, key=lambda t: (len(parts[t].features), parts[t].features))
    rows = [whole_rows(counts[t].sum(axis=1) * table.mean_weight / table.weight_per_row) for t in order[1:]]
    names = table.sample.table.schema.names
    terms, intercepts = terms_of_parts([parts[t] for t in order], rows, selection.signs, names, prior)
    return replace(selection, terms=terms, intercepts=intercepts)


def fitted_to_all_rows(table: LongTable, selection: Selection, settings: Settings) -> Selection:
    """The `selection` from the sample, with its tables fitted to all rows that are not held out.

    The sample's scores stay if the table has copied rows, which would judge each other, or if the refitted
    model misses a floor.
    """
    selected = _selected_parts(selection, table.sample)
    parts = selected + _possible_entrants(selection, table.sample, settings)
    with table.source.parts.kept(_coder(table, selection, parts), "bins") as coded:
        totals = Totals(coded, parts, table.survey.n_rows, table.mean_weight)
        counts = totals.counts(range(len(parts)))
        (by_class,) = counts[0]
        if settings.sampling.copies is None:
            entrants = {t: parts[t] for t in range(len(selected), len(parts))}
            entry = _entry(selection, entrants, by_class.sum(), settings.max_features)
            exchange = np.log(by_class / by_class.sum() / selection.plan.folds.prior)
            start = [replace(parts[0], scores=parts[0].scores + exchange), *parts[1:]]
            refitted = refit(
                totals, start, counts, entry, selection.signs, settings.joint and settings.weighted
            )

            after = _with_terms(table, selection, refitted.terms, counts, by_class / by_class.sum())
            mask = np.zeros(table.sample.table.n_features, dtype=bool)
            mask[[j for part in refitted.terms.values() for j in part.features]] = True
            rows = _out_of_fold(table, selection, after, refitted, settings)
            if (assessed := _assessed(after, rows, mask, settings.goal)) is not None:
                return assessed
    return _with_terms(table, selection, dict(enumerate(selected)), counts, selection.plan.folds.prior)
