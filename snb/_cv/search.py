"""From typed columns to a weighted model with its decision offsets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax
from threadpoolctl import threadpool_limits

from snb._bayes.model import BayesModel
from snb._cv.offsets import Decisions, tune
from snb._cv.path import best_fits, charged
from snb._cv.record import PathRecord
from snb._cv.tables import Folds
from snb._cv.terms import out_of_fold
from snb._random import RandomStream
from snb._scoring.goal import Goal
from snb._scoring.measures import standard_measures
from snb._tables.labels import Classes
from snb._tables.table import Table

STAGES = ("tables", "weights", "offsets")


@dataclass(frozen=True)
class Settings:
    """Checked options."""

    goal: Goal
    confidence: float | None
    max_features: int | None
    weighted: bool
    n_folds: int
    threads: int


def search(
    table: Table,
    y: NDArray[np.int32],
    classes: Classes,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
) -> tuple[BayesModel, PathRecord]:
    goal, n_classes = settings.goal, len(classes)
    if settings.confidence is not None:
        raise ValueError("confidence is not available yet")
    order = stream.sample(len(y)) - 1
    rows = order[np.argsort(y[order], kind="stable")]
    folds = Folds(
        y[rows], n_classes, np.arange(len(rows), dtype=np.int32) % settings.n_folds, settings.n_folds
    )
    with threadpool_limits(1, "blas"):
        begin("tables")
        terms = out_of_fold(table, rows, folds, settings.threads)
        begin("weights")
        fits = best_fits(terms, settings.weighted, settings.max_features)
    begin("offsets")
    measures = list((goal.measures | {each.name: each for each in standard_measures(classes)[:1]}).values())
    offsets, found, losses = [], [], []
    masks = np.zeros((len(fits), table.n_features), dtype=bool)
    for fit, mask in zip(fits, masks, strict=True):
        mask[fit.features] = True
        scored = Decisions(terms.scores(fit.features, fit.weights, fit.base).astype(np.float64), folds.y)
        offsets.append(tune(scored, goal.objective, goal.floors))
        found.append(scored.values(measures, offsets[-1]))
        losses.append(-log_softmax(scored.scores, axis=1)[np.arange(len(rows)), folds.y].mean())
    values = {each.name: np.array([row[each.name] for row in found]) for each in measures}
    feasible = goal.feasible(values)
    if not feasible.any():
        goal.best(values, masks.sum(axis=1))
    best = int(np.argmin(np.where(feasible, [charged(fit) for fit in fits], np.inf)))
    fit, counts = fits[best], np.bincount(y, minlength=n_classes)
    chosen = [
        replace(terms.refitted[j], weight=float(w)) for j, w in zip(fit.features, fit.weights, strict=True)
    ]
    model = BayesModel(counts, list(chosen), fit.base - np.log(counts / len(y)), offsets[best])
    floors = [str(floor) for floor in goal.floors]
    none = np.empty(0, dtype=np.int64)
    return model, PathRecord(
        masks, np.array(losses), values, feasible, best, goal.objective.name, floors, None, none
    )
