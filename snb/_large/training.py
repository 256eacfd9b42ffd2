"""From the sample's selection to the model of all rows, with its offsets and measures."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from snb._binning.fine import fine_cuts
from snb._data.weights import whole_rows
from snb._large import constants
from snb._large.coding import Coder, tells_rows_apart
from snb._large.judging import assessed, judging_rows
from snb._large.keys import value_keys
from snb._large.refit import Entry, refit
from snb._large.sample import Drawn, LongTable
from snb._large.totals import Totals
from snb._model.terms import Bins
from snb._runtime.arrays import Floats
from snb._weighted.constants import ENTRY_POOL, FEATURE_COST_PER_ROW
from snb._weighted.parts import Part
from snb._weighted.refitted_terms import terms_of_parts
from snb._weighted.training import Selection, Settings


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


def _coder(table: LongTable, selection: Selection, parts: list[Part], settings: Settings) -> Coder:
    sample = table.sample
    held, groups = sample.rows.at(selection.held.rows), np.empty(0, dtype=np.uint64)
    if held.groups is not None:
        groups = np.unique(value_keys(held.groups))
    schema, starts = sample.table.schema, table.survey.starts
    by_pattern = tells_rows_apart(parts, sample, settings.sampling.copies)
    return Coder(schema, sample.classes, parts, starts, table.seed, by_pattern, held.positions, groups)


def _with_terms(
    table: LongTable, selection: Selection, parts: dict[int, Part], counts: dict[int, Floats], prior: Floats
) -> Selection:
    order = sorted(parts, key=lambda t: (len(parts[t].features), parts[t].features))
    rows = [
        whole_rows(counts[t].sum(axis=(0, 2)) * table.mean_weight / table.weight_per_row) for t in order[1:]
    ]
    names = table.sample.table.schema.names
    terms, intercepts = terms_of_parts([parts[t] for t in order], rows, selection.signs, names, prior)
    return replace(selection, terms=terms, intercepts=intercepts)


def fitted_to_all_rows(table: LongTable, selection: Selection, settings: Settings) -> Selection:
    """The `selection` from the sample, with its tables fitted to all rows that are not held out.

    The sample's scores stay if the refitted model misses a floor, or if copies of the held-out rows would
    void their guarantee.
    """
    selected, sample_prior = _selected_parts(selection, table.sample), selection.plan.folds.prior
    parts = selected + _possible_entrants(selection, table.sample, settings)
    coder = _coder(table, selection, parts, settings)
    with table.source.parts.kept(coder, "bins") as coded:
        totals = Totals(coded, parts, table.survey.n_rows, table.mean_weight)
        counts = totals.counts(range(len(parts)))
        if settings.sampling.copies is not None and settings.confidence is not None:
            return _with_terms(table, selection, dict(enumerate(selected)), counts, sample_prior)
        by_class = counts[0].sum(axis=(0, 1))
        prior, entrants = by_class / by_class.sum(), {t: parts[t] for t in range(len(selected), len(parts))}
        start = [replace(parts[0], scores=parts[0].scores + np.log(prior / sample_prior)), *parts[1:]]
        entry = _entry(selection, entrants, by_class.sum(), settings.max_features)
        refitted = refit(totals, start, counts, entry, selection.signs, settings.joint and settings.weighted)

    used = [j for part in refitted.terms.values() for j in part.features]
    rows = judging_rows(table, selection, refitted, coder, prior, settings.sampling)
    judged = assessed(selection, rows, np.isin(np.arange(table.sample.table.n_features), used), settings.goal)
    if judged is None:
        return _with_terms(table, selection, dict(enumerate(selected)), counts, sample_prior)
    return _with_terms(table, judged, refitted.terms, counts, prior)
