"""`SparseNBCV.fit` on a long table, or on one that comes in parts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from snb._data.frames import is_sparse
from snb._data.groups import check_groups, renumbered
from snb._data.dask_input import is_dask
from snb._data.pieces import Pieces
from snb._data.splits import check_cv, list_splits
from snb._decision.goal import Goal
from snb._decision.group_guarantee import HeldOut, hold_out_groups
from snb._estimators.sampling import Sample
from snb._large.keys import value_keys
from snb._large.sample import Drawn, LongTable, sample_design, draw, is_worth_sampling
from snb._large.sources import MisalignedError, Source, dask_source, memory_source, pieces_source
from snb._large.survey import Survey, take_survey
from snb._large.training import fitted_to_all_rows
from snb._large.witnesses import possible_witnesses
from snb._model.model import Model
from snb._model.search_record import SearchRecord
from snb._rcompat.random import RandomStream
from snb._runtime import options
from snb._runtime.arrays import Ints
from snb._runtime.blas import one_blas_thread
from snb._runtime.progress import stages
from snb._runtime.threads import thread_count
from snb._weighted import training
from snb._weighted.planning import require_equal_weights


def comes_in_parts(X: Any) -> bool:
    return isinstance(X, Pieces) or is_dask(X)


def is_long(grid: Any, cv: Any) -> bool:
    """Whether a table in memory may be sampled. A splitter is shown all rows, and so is the search."""
    return not is_sparse(grid) and is_worth_sampling(len(grid)) and options.is_whole(cv)


def surveyed(estimator: Any, X: Any, y: Any, sample_weight: Any, groups: Any) -> tuple[Source, Survey]:
    threads, verbose = thread_count(estimator.n_jobs), estimator.verbose
    if is_dask(X):
        source = dask_source(X, y, sample_weight, groups)
    elif isinstance(X, Pieces):
        source = pieces_source(X, threads, verbose)
    else:
        source = memory_source(X, y, sample_weight, groups, threads, verbose)
    try:
        return source, take_survey(source, estimator.categorical)
    except MisalignedError:
        source = dask_source(X, y, sample_weight, groups, realign=True)
        return source, take_survey(source, estimator.categorical)


def _as_sample(table: LongTable) -> Sample:
    drawn = table.sample
    rows, n_rows = drawn.rows, len(drawn.y)
    weights = (
        drawn.roles.weights / drawn.roles.weights.min()
        if np.ptp(drawn.roles.weights[drawn.roles.is_sampled])
        else None
    )
    groups, given = check_groups(rows.groups, n_rows), (np.empty((n_rows, 0)), rows.y, rows.groups)
    sampled = np.bincount(drawn.y) / table.by_class("rows")
    return Sample(drawn.table, drawn.y, drawn.classes, weights, groups, np.arange(n_rows), given, sampled)


def _splits_of_sample(cv: Any, positions: Ints, n_rows: int) -> Any:
    """A list of splits as positions in the sample. A splitter will see the sample's labels and groups."""
    if not isinstance(cv, list):
        return cv
    whole = list_splits(cv, None, range(n_rows), None)
    return [tuple(np.flatnonzero(np.isin(positions, side)) for side in split) for split in whole]


def _with_held_out_groups(
    estimator: Any, drawn: Drawn, witnesses: Ints, stream: RandomStream
) -> tuple[Drawn, HeldOut]:
    """The sample with the witnesses of the groups that are held out, and its rows in those groups."""
    goal = Goal(estimator.scoring, estimator.constraints, drawn.classes)
    groups = renumbered(value_keys(drawn.rows.groups))
    confidence = options.fraction("confidence", estimator.confidence)
    possible = np.searchsorted(drawn.rows.positions, witnesses)
    held = hold_out_groups(
        goal, confidence, drawn.y[possible], groups[possible], drawn.classes, stream, "groups"
    )
    chosen = possible[held.rows[held.witnesses]]
    kept = np.union1d(np.flatnonzero(drawn.roles.is_sampled), chosen)
    rows = np.flatnonzero(np.isin(groups[kept], groups[chosen]))
    return drawn.at(kept), HeldOut(held.guarantees, rows, np.searchsorted(kept[rows], chosen))


def search_long_table(
    estimator: Any,
    source: Source,
    survey: Survey,
    settings_for: Callable[[Sample, Any], training.Settings],
    stream: RandomStream,
) -> tuple[Model, SearchRecord, Goal]:
    """Select on a sample, and fit to all rows. `settings_for` checks the options on a sample and its `cv`."""
    sample_seed, witness_seed, fold_seed = (int(each) for each in stream.runif(3) * 2**32)
    has_witnesses = estimator.confidence is not None and survey.has_groups
    witnesses = possible_witnesses(source, survey, witness_seed) if has_witnesses else np.empty(0, np.int64)
    cv = check_cv(estimator.cv)
    design = sample_design(survey, sample_seed, isinstance(cv, int) and not survey.has_groups)
    drawn, held = draw(source, survey, estimator.categorical, design, witnesses), None
    stand_ins = drawn.at(np.flatnonzero(drawn.roles.is_stand_in))
    if has_witnesses:
        drawn, held = _with_held_out_groups(estimator, drawn, witnesses, stream)
    else:
        drawn = drawn.at(np.flatnonzero(drawn.roles.is_sampled))

    table, classes = LongTable(source, survey, drawn, stand_ins, fold_seed), drawn.classes
    cv = _splits_of_sample(cv, drawn.rows.positions, sum(survey.lengths))
    settings = settings_for(_as_sample(table), cv)
    if settings.confidence is not None:
        extremes = np.concatenate([table.by_class("lightest"), table.by_class("heaviest")])
        require_equal_weights(settings.goal, np.tile(np.arange(len(classes)), 2), classes, extremes)
    if held is not None and settings.sampling.priors is None:  # the witnesses have changed the class shares
        shares = table.class_totals / table.class_totals.sum()
        settings = replace(settings, sampling=replace(settings.sampling, priors=shares))

    with stages(training.STAGES, estimator.verbose) as begin:
        selection = training.select(drawn.table, drawn.y, classes, settings, stream, begin, held)
    with one_blas_thread():
        selection = fitted_to_all_rows(table, selection, settings)
    model, record = training.conclude(selection, drawn.table, drawn.y, classes, table.class_totals, settings)
    return model, replace(record, held_out_rows=drawn.rows.positions[record.held_out_rows]), settings.goal
