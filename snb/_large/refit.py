"""The tables of the sample's model, fitted to all rows.

The loss is the log loss of all rows plus each change's penalty (changes.py). L-BFGS minimises it, and each
evaluation is one pass that sums the residuals by cell.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from snb._binning.monotone import nearest_monotone
from snb._large import constants
from snb._large.changes import Change
from snb._large.totals import Totals
from snb._runtime.arrays import Floats
from snb._weighted.constants import NUMERICAL_ZERO
from snb._weighted.parts import Part
from snb._weighted.tables import counted_probabilities

Tables = dict[int, Floats]
"""By the number of a term, its scores of shape (free classes, cells). Term 0 is the intercepts."""


def _free_scores(term: Part) -> Floats:
    scores = term.flat.T
    return np.ascontiguousarray(scores[1:] - scores[0] if len(scores) == 2 else scores - scores.mean(axis=0))


def _class_scores(table: Floats) -> Floats:
    """A table of shape (..., free classes, cells) as (..., cells, classes)."""
    table = table.swapaxes(-1, -2)
    return table * np.array([-0.5, 0.5]) if table.shape[-1] == 1 else table


def _recounted(term: Part, counts: Floats) -> Floats:
    """A term of one feature, counted alone under its old weight: without each fold, and then on all rows.

    `counts` is (folds, cells, classes), and the result (folds + 1, cells, classes).
    """
    (bins,), total = term.bins, counts.sum(axis=0)
    missing_first = np.roll(np.concatenate([np.maximum(total - counts, 0), [total]]), 1, axis=1)
    probabilities, _ = counted_probabilities(missing_first, bins.cuts is not None and not bins.special)
    return term.weight * np.log(np.roll(probabilities, -1, axis=1))


def _monotone(term: Part, table: Floats, weights: Floats, signs: Mapping[int, int]) -> Floats:
    if not (trends := term.trends(signs)):
        return table
    positive = weights.reshape(term.shape) + NUMERICAL_ZERO
    return nearest_monotone(table.reshape(term.shape), positive, trends).reshape(table.shape)


@dataclass(frozen=True)
class Entry:
    """The terms that may enter, each with the gain that it needs, and how many there is `room` for."""

    costs: Mapping[int, float]
    room: float


def _entrants(
    totals: Totals, terms: list[Part], rows: Tables, tables: Tables, changes: dict[int, Change], entry: Entry
) -> list[int]:
    """Forward selection among the terms that pay at the start: each is judged again once others are in."""
    entered: list[int] = []
    waiting, tables = list(entry.costs), dict(tables)
    while len(entered) < entry.room:
        paying = (t for t in waiting if changes[t].variance and changes[t].gain > entry.costs[t])
        waiting = sorted(paying, key=lambda t: entry.costs[t] - changes[t].gain)
        places = int(min(1 + len(entered) // constants.ENTRANTS_PER_EXTRA_PLACE, entry.room - len(entered)))
        best, waiting = waiting[:places], waiting[places:]
        entered += best
        if not waiting:
            break
        tables |= {t: changes[t].step() for t in best}
        _, derivatives = totals.derivatives(tables, waiting)
        changes = {t: Change(terms[t], rows[t], derivatives[t]) for t in waiting}
    return entered


def _minimised(totals: Totals, start: Tables, start_loss: float, changes: dict[int, Change]) -> Tables:
    """The tables of least penalised loss. Only those that have `changes` move."""
    shapes = [change.residuals.shape for change in changes.values()]
    ends = np.cumsum([np.prod(shape) for shape in shapes])

    def points(x: Floats) -> list[Floats]:
        return [each.reshape(shape) for each, shape in zip(np.split(x, ends[:-1]), shapes, strict=True)]

    def tables(x: Floats) -> Tables:
        return start | {t: start[t] + changes[t].at(at) for t, at in zip(changes, points(x), strict=True)}

    def objective(x: Floats) -> tuple[float, Floats]:
        loss, residuals = start_loss, [change.residuals for change in changes.values()]
        if x.any():
            loss, residuals = totals.residuals(tables(x), list(changes))
        each = list(zip(changes.values(), points(x), residuals, strict=True))
        gradients = [change.gradient(at, own).ravel() for change, at, own in each]
        return loss + sum(change.penalty(at) for change, at, _ in each), np.concatenate(gradients)

    # SciPy's first step has the length 1, so that length is made a share of the terms' own Newton steps.
    origin = np.zeros(ends[-1])
    unit = constants.FIRST_STEP_LENGTH * float(np.linalg.norm(objective(origin)[1]))

    def scaled(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(unit * x)
        return value, unit * gradient

    options = {"ftol": constants.REFIT_TOLERANCE, "maxfun": constants.MOST_REFIT_PASSES}
    return tables(unit * minimize(scaled, origin, jac=True, method="L-BFGS-B", options=options).x)


@dataclass(frozen=True)
class Refitted:
    """By number, the fitted `terms`, and how each would move without a fold, as (folds, cells, classes)."""

    terms: dict[int, Part]
    without_fold: dict[int, Floats]


def refit(
    totals: Totals,
    terms: list[Part],
    counts: Tables,
    entry: Entry,
    signs: Mapping[int, int],
    is_joint: bool,
) -> Refitted:
    """Fit the `terms` that `entry` does not list, and those of the others that pay, to all rows.

    Unless `is_joint`, a term of one feature is counted alone. A pair with a monotone feature stays as it is.
    """
    rows = {t: each.sum(axis=(0, 2)) for t, each in counts.items()}
    start, free, without_fold = {}, [], {}
    for t, term in enumerate(terms):
        if t in entry.costs:
            continue
        if len(term.features) == 1 and not is_joint:
            counted = _recounted(term, counts[t])
            start[t] = _monotone(term, _free_scores(replace(term, scores=counted[-1])), rows[t], signs)
            without_fold[t] = counted[:-1] - counted[-1]
        else:
            start[t] = _free_scores(term)
            if len(term.features) < 2 or not term.trends(signs):
                free.append(t)

    loss, derivatives = totals.derivatives(start, [*free, *entry.costs])
    changes = {t: Change(terms[t], rows[t], each) for t, each in derivatives.items()}
    entered = _entrants(totals, terms, rows, start, changes, entry)
    start |= {t: _free_scores(terms[t]) for t in entered}
    changes = {t: changes[t] for t in (*free, *entered) if changes[t].variance}

    fitted = _minimised(totals, start, loss, changes)
    fitted |= {t: _monotone(terms[t], fitted[t], change.curvatures, signs) for t, change in changes.items()}
    _, derivatives = totals.derivatives(fitted, list(changes))
    for t, change in changes.items():
        without_fold[t] = _class_scores(change.without_each_fold(derivatives[t][0]))
    scores = {t: _class_scores(each).reshape(terms[t].scores.shape) for t, each in fitted.items()}
    return Refitted({t: replace(terms[t], scores=each) for t, each in scores.items()}, without_fold)
