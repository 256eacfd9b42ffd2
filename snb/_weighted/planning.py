"""From the way that the rows were sampled to the fold plan, and to what a guarantee holds out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from snb._data.groups import dealing_order, renumbered
from snb._data.labels import Classes
from snb._data.splits import Split
from snb._data.table import Table
from snb._data.weights import at
from snb._decision.goal import Goal
from snb._decision.group_guarantee import HeldOut, hold_out_groups
from snb._decision.guarantee import highest_recall_floors, plan_guarantees
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats
from snb._weighted.design_effect import design_effects
from snb._weighted.folds import FoldPlan, Folds, plan_folds
from snb._weighted.out_of_fold import require_training_memory

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Sampling:
    """How the rows of a table were sampled, and how they are to be split.

    Attributes
    ----------
    cv
        A number of folds, or a function that splits some rows of the table, by positions among those rows.
    weights : shape (rows,), or None
    groups : shape (rows,), or None
        Any groups of the user's, joined with the copies of each row of a padded class.
    unit
        What an error calls the groups.
    priors : shape (classes,), or None
    copies : shape (rows,), or None
        A number that the copies of one row share.
    """

    cv: int | Callable[[Rows], list[Split]]
    weights: Floats | None = None
    groups: Codes | None = None
    unit: str = "groups"
    priors: Floats | None = None
    copies: Codes | None = None


def _dealt(
    y: Codes, n_classes: int, weights: Floats | None, groups: Codes, n_folds: int, stream: RandomStream
) -> tuple[Rows, Folds]:
    """Whole groups dealt to the folds in turn: the rows in that order, and their folds."""
    n_groups = int(groups.max()) + 1
    if n_groups < 2:
        raise ValueError("only one group is left to learn from, and cross-validation needs two")
    turns, n_folds = (
        dealing_order(y, groups, weights, stream.sample(n_groups) - 1)[groups],
        min(n_folds, n_groups),
    )
    order = np.argsort(turns, kind="stable")
    return order, Folds(y[order], n_classes, (turns[order] % n_folds).astype(np.int32), n_folds)


def _of_splits(y: Codes, n_classes: int, splits: list[Split]) -> tuple[Rows, Folds]:
    """Each row once for each split that it judges, then the rows that judge none; and their folds."""
    judging = np.concatenate([test for _, test in splits])
    rows = np.concatenate([judging, np.setdiff1d(np.arange(len(y)), judging)])
    fold = np.zeros(len(rows), dtype=np.int32)
    fold[: len(judging)] = np.repeat(np.arange(len(splits)), [len(test) for _, test in splits])
    folds = Folds(y[rows], n_classes, fold, len(splits))
    if len(rows) > len(judging):
        folds = replace(folds, judges=np.arange(len(rows)) < len(judging))
    if len(rows) > len(y) or len(rows) > len(judging) or any(len(a) + len(b) < len(y) for a, b in splits):
        trains = np.zeros((len(y), len(splits)), dtype=bool)
        for f, (train, _) in enumerate(splits):
            trains[train, f] = True
        folds = replace(folds, trains=trains[rows])
    return rows, folds


def _merged(plan: FoldPlan, copies: Codes, weights: Floats) -> tuple[FoldPlan, Floats]:
    """One row for all the copies that play the same part in every split, and the sum of their weights."""
    folds = plan.folds
    roles = [each for each in (folds.fold, copies, folds.judges, folds.trains) if each is not None]
    _, first, merged = np.unique(np.column_stack(roles), axis=0, return_index=True, return_inverse=True)
    trains, judges = (None if each is None else each[first] for each in (folds.trains, folds.judges))
    folds = replace(folds, y=folds.y[first], fold=folds.fold[first], trains=trains, judges=judges)
    plan = FoldPlan(plan.training[first], plan.held_out, folds, plan.representative[first])
    return plan, np.bincount(merged.ravel(), weights).astype(np.float64)


def _plan_rest(
    table: Table, y: Codes, classes: Classes, held_out: Rows, sampling: Sampling, stream: RandomStream
) -> FoldPlan:
    """The plan for the rows that are not `held_out`, under any weights, groups and splits."""
    rest = np.setdiff1d(np.arange(len(y)), held_out)
    y, weights = y[rest], at(sampling.weights, rest)
    if len(lost := np.flatnonzero(np.bincount(y, minlength=len(classes)) == 0)):
        raise ValueError(
            f"every row of class {classes.values[lost[0]]!r} is in a group that confidence holds out"
        )
    groups = renumbered(rest if sampling.groups is None else sampling.groups[rest])
    if isinstance(sampling.cv, int):
        rows, folds = _dealt(y, len(classes), weights, groups, sampling.cv, stream)
    else:
        splits = sampling.cv(rest)
        require_training_memory(table, len(classes), len(splits), sum(len(test) for _, test in splits))
        rows, folds = _of_splits(y, len(classes), splits)

    plan = FoldPlan(rest[rows], held_out, folds, np.ones(len(rows), dtype=bool))
    if weights is None and sampling.groups is None and len(rows) == len(y):
        return plan
    weights = np.ones(len(y)) if weights is None else weights
    effects, shared = design_effects(table, rest, y, weights, groups), (weights / np.bincount(rows))[rows]
    typical = effects[0] if np.ptp(effects) == 0 else effects.mean()
    if sampling.copies is not None and not isinstance(sampling.cv, int):
        plan, shared = _merged(plan, sampling.copies[plan.training], shared)
    folds = replace(plan.folds, weights=shared / typical)
    return replace(plan, folds=folds, sample_weights=shared, feature_scales=typical / effects)


def _with_measured_rows(plan: FoldPlan, shares: Floats | None) -> FoldPlan:
    """Take measures only on rows that judge, and with the classes reweighted to any `shares`."""
    folds, measured, weights = plan.folds, plan.representative, plan.sample_weights
    if shares is not None:
        totals = np.bincount(folds.y[measured], at(weights, measured))
        factors = (shares / shares.sum() * totals.sum() / totals)[folds.y]
        weights = factors if weights is None else factors * weights
    if folds.judges is not None:
        measured = measured & folds.judges
    return replace(plan, representative=measured, measure_weights=at(weights, measured))


def require_equal_weights(goal: Goal, y: Codes, classes: Classes, weights: Floats | None) -> None:
    """Recall is taken within a class, so weights that differ only between the classes do not change it."""
    for k, floor in highest_recall_floors(goal).items():
        if weights is not None and np.ptp(weights[y == k]) > 0:
            raise ValueError(
                f"confidence cannot promise {floor}: sample_weight differs among the rows of class "
                f"{classes.values[k]!r}, and the guarantee needs equally weighted draws; leave out either"
            )


def plan_training(
    table: Table,
    y: Codes,
    classes: Classes,
    sampling: Sampling,
    goal: Goal,
    confidence: float | None,
    stream: RandomStream,
    held_groups: HeldOut | None = None,
) -> tuple[FoldPlan, HeldOut]:
    """The fold plan, and the guarantees with their held-out rows; without `confidence` there are none.

    `held_groups` has the guarantees if their groups are already chosen.
    """
    class_counts, groups, cv = np.bincount(y, minlength=len(classes)), sampling.groups, sampling.cv
    held = held_groups or HeldOut([], np.empty(0, dtype=np.intp))
    if confidence is not None and held_groups is None:
        require_equal_weights(goal, y, classes, sampling.weights)
        if groups is None:
            held = replace(held, guarantees=plan_guarantees(goal, confidence, class_counts, classes))
        else:
            held = hold_out_groups(goal, confidence, y, groups, classes, stream, sampling.unit)
    n_held_out = {each.class_number: each.n_held_out for each in held.guarantees}

    if isinstance(cv, int):
        require_training_memory(table, len(classes), min(cv, len(y)), len(y))
        if groups is None and sampling.weights is None:
            plan = plan_folds(y, class_counts, n_held_out, min(cv, len(y)), stream)
            return _with_measured_rows(plan, sampling.priors), replace(held, rows=plan.held_out)
    if groups is None and n_held_out:
        held = replace(held, rows=plan_folds(y, class_counts, n_held_out, 1, stream).held_out)
    shares = sampling.priors
    if shares is None and len(held.rows):  # holding out rows has changed the shares of the rest
        shares = np.bincount(y, sampling.weights).astype(np.float64)
    return _with_measured_rows(_plan_rest(table, y, classes, held.rows, sampling, stream), shares), held
