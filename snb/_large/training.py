"""From the sample's selection to the model of all rows, with its offsets and measures."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from snb._binning.fine import fine_cuts
from snb._data.table import Table
from snb._data.weights import whole_rows
from snb._large import constants
from snb._large.coding import Coder, tells_rows_apart
from snb._large.judging import assessed, judging_rows
from snb._large.keys import value_keys
from snb._large.refit import Entry, refit
from snb._large.regrouping import regrouped
from snb._large.sample import Drawn, LongTable
from snb._large.totals import Totals
from snb._model.lookup import bins_by_level
from snb._model.terms import Bins
from snb._runtime.arrays import Floats
from snb._weighted.constants import ENTRY_POOL, FEATURE_COST_PER_ROW
from snb._weighted.final_offsets import held_to_floors
from snb._weighted.parts import Part
from snb._weighted.refitted_terms import terms_of_parts
from snb._weighted.selection import Selection
from snb._weighted.training import Settings


def _is_regrouped(part: Part, table: Table, settings: Settings) -> bool:
    """Whether, under `max_bins`, this term is fitted level by level and its levels are then grouped."""
    if not (settings.bins.max_bins and settings.joint and settings.weighted and len(part.features) == 1):
        return False
    (j,) = part.features
    return len(table.schema.levels[j] or ()) > constants.MANY_LEVELS and not table.is_ordered[j]


def _selected_parts(selection: Selection, table: Table) -> list[Part]:
    """The sample's model: its intercepts, which include the log prior of its training rows, and its terms."""
    parts = [Part((), (), selection.intercepts + np.log(selection.plan.folds.prior))]
    for term in selection.terms:
        features = tuple(table.schema.positions[name] for name in term.features)
        parts.append(Part(features, term.bins, term.scores, term.weight))
    return parts


def _by_level(part: Part) -> Part:
    (bins,) = part.bins
    return part.with_bins(0, replace(bins, groups=None), part.scores[bins_by_level(bins)])


def _possible_entrants(selection: Selection, sample: Drawn, settings: Settings) -> list[Part]:
    """Empty tables for the features left out, strongest first.

    Only the search can give a feature round or monotone bins, or judge it under the user's splits.
    """
    table, bins = sample.table, settings.bins
    if not (settings.joint and settings.weighted and isinstance(settings.sampling.cv, int)):
        return []
    is_out = ~selection.record.masks[selection.record.best]
    is_out[[*bins.signs, *bins.special]] = False
    by_evidence = np.argsort(-selection.z_statistics, kind="stable")
    parts, plan = [], selection.plan
    for j in by_evidence[is_out[by_evidence]][:ENTRY_POOL].tolist():
        levels = table.schema.levels[j]
        cuts = fine_cuts(table.column(j)[plan.training], plan.folds.weights) if levels is None else None
        own = Bins(cuts, levels)
        parts.append(Part((j,), (own,), np.zeros((len(own), len(sample.classes)))))
    return [part for part in parts if not bins.max_bins or _is_regrouped(part, table, settings)]


def _entry(selection: Selection, entrants: dict[int, Part], n_rows: float, limit: int | None) -> Entry:
    folds, scales, costs = selection.plan.folds, selection.plan.feature_scales, {}
    for t, part in entrants.items():
        independent_rows = folds.size * (1.0 if scales is None else scales[part.features[0]])
        costs[t] = n_rows * max(FEATURE_COST_PER_ROW, constants.LEAST_ENTRY_NATS / independent_rows)
    return Entry(costs, (limit or math.inf) - selection.record.sizes[selection.record.best])


def _coder(table: LongTable, selection: Selection, parts: list[Part], settings: Settings) -> Coder:
    sample = table.sample
    held, groups = sample.rows.at(selection.held.rows), np.empty(0, dtype=np.uint64)
    if held.groups is not None:
        groups = np.unique(value_keys(held.groups))
    schema, starts = sample.table.schema, table.survey.starts
    by_pattern = tells_rows_apart(parts, sample, settings.sampling.copies)
    return Coder(schema, sample.classes, parts, starts, table.seed, by_pattern, held.positions, groups)


def _with_terms(
    table: LongTable,
    selection: Selection,
    parts: dict[int, Part],
    counts: dict[int, Floats],
    prior: Floats,
    settings: Settings,
) -> Selection:
    order, rows = sorted(parts, key=lambda t: (len(parts[t].features), parts[t].features)), []
    for t in order[1:]:
        by_cell = counts[t].sum(axis=(0, 2))
        if _is_regrouped(parts[t], table.sample.table, settings):
            by_cell = np.bincount(bins_by_level(parts[t].bins[0]), by_cell)
        rows.append(whole_rows(by_cell * table.mean_weight / table.weight_per_row))
    names = table.sample.table.schema.names
    terms, intercepts = terms_of_parts([parts[t] for t in order], rows, selection.signs, names, prior)
    shares = table.class_totals if settings.sampling.priors is None else settings.sampling.priors
    return held_to_floors(replace(selection, terms=terms, intercepts=intercepts), shares, settings.goal)


def fitted_to_all_rows(table: LongTable, selection: Selection, settings: Settings) -> Selection:
    """The `selection` from the sample, with its tables fitted to all rows that are not held out.

    The sample's scores stay if the refitted model misses a floor, or if copies of the held-out rows would
    void their guarantee.
    """
    columns, sample_prior = table.sample.table, selection.plan.folds.prior
    selected = _selected_parts(selection, columns)
    parts = [_by_level(part) if _is_regrouped(part, columns, settings) else part for part in selected]
    parts += _possible_entrants(selection, table.sample, settings)
    coder = _coder(table, selection, parts, settings)
    with table.source.parts.kept(coder, "bins") as coded:
        totals = Totals(coded, parts, table.survey.n_rows, table.mean_weight)
        counts = totals.counts(range(len(parts)))
        if settings.sampling.copies is not None and settings.confidence is not None:
            return _with_terms(table, selection, dict(enumerate(selected)), counts, sample_prior, settings)
        by_class = counts[0].sum(axis=(0, 1))
        prior, entrants = by_class / by_class.sum(), {t: parts[t] for t in range(len(selected), len(parts))}
        start = [replace(parts[0], scores=parts[0].scores + np.log(prior / sample_prior)), *parts[1:]]
        entry = _entry(selection, entrants, by_class.sum(), settings.max_features)
        refitted = refit(totals, start, counts, entry, selection.signs, settings.joint and settings.weighted)

    final = dict(refitted.terms)
    for t in (t for t, part in refitted.terms.items() if _is_regrouped(part, columns, settings)):
        final[t], refitted = regrouped(refitted, t, counts[t], settings.bins.max_bins or 0)
    used = np.isin(np.arange(columns.n_features), [j for part in final.values() for j in part.features])
    judges = judging_rows(table, selection, refitted, coder, prior, settings.sampling)
    if (judged := assessed(selection, judges, used, settings.goal)) is not None:
        judged = _with_terms(table, judged, final, counts, prior, settings)
        if judged.record.feasible[judged.record.best]:
            return judged
    return _with_terms(table, selection, dict(enumerate(selected)), counts, sample_prior, settings)
