"""From typed columns to a weighted model with its decision offsets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from snb._data.labels import Classes
from snb._data.table import Table
from snb._decision.goal import Goal
from snb._decision.guarantee import Pledge, certify, pledges_for
from snb._decision.measures import Measure
from snb._decision.offsets import Decisions, is_costly, tune
from snb._model.model import BayesModel, Term
from snb._model.path_record import PathRecord
from snb._rcompat.random import RandomStream
from snb._runtime.arrays import Codes, Floats, Ints
from snb._runtime.blas import one_blas_thread
from snb._weighted.folds import Rows, deal_rows
from snb._weighted.loss import Fit
from snb._weighted.out_of_fold import Terms, out_of_fold, require_room
from snb._weighted.path import best_fits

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


@dataclass(frozen=True)
class _Judge:
    """Turns fits into models, and measures them out of fold."""

    terms: Terms
    rows: Rows
    counts: Ints
    goal: Goal
    measures: list[Measure]

    def model(self, fit: Fit) -> BayesModel:
        pairs = zip(fit.features.tolist(), fit.weights.tolist(), strict=True)
        terms: list[Term] = [replace(self.terms.refitted[j], weight=weight) for j, weight in pairs]
        return BayesModel(self.counts, terms, fit.base - self.terms.log_prior)

    def decisions(self, fit: Fit) -> Decisions:
        base = fit.base - self.terms.log_prior + np.log(self.counts / self.counts.sum())
        scores, judged = self.terms.scores(fit.features, fit.weights, base), self.rows.judged
        return Decisions(scores[judged].astype(np.float64), self.terms.y[judged])

    def along(self, fits: list[Fit]) -> tuple[list[Floats], Floats, dict[str, Floats]]:
        """Each fit's offsets, log loss and measures."""
        goal, shared = self.goal, None
        if is_costly(goal.objective, goal.floors, len(self.counts)):
            shared = tune(self.decisions(min(fits, key=lambda fit: fit.charged)), goal.objective, goal.floors)
        offsets, losses, found = [], [], []
        for fit in fits:
            decisions = self.decisions(fit)
            offsets.append(tune(decisions, goal.objective, goal.floors) if shared is None else shared)
            losses.append(decisions.log_loss())
            found.append(decisions.values(self.measures, offsets[-1]))
        return offsets, np.array(losses), {name: np.array([row[name] for row in found]) for name in found[0]}

    def promised(
        self, fit: Fit, offsets: Floats, pledges: list[Pledge], table: Table, y: Codes
    ) -> tuple[Floats, dict[str, float]]:
        """The best offsets among those that the held-out rows certify, and their measures."""
        goal, held, model, decisions = self.goal, self.rows.held, self.model(fit), self.decisions(fit)
        scores = model.scores([table.column(j)[held] for j in model.columns], len(held))
        offsets = tune(decisions, goal.objective, goal.floors, *certify(pledges, scores, y[held], offsets))
        values = decisions.values(self.measures, offsets)
        others = [floor for floor in goal.floors if floor.measure.kind != "recall"]
        if not all(floor.met(values[floor.measure.name]) for floor in others):
            raise goal.infeasible(
                {name: np.array([value]) for name, value in values.items()}, "promised model"
            )
        return offsets, values


def search(
    table: Table,
    y: Codes,
    classes: Classes,
    settings: Settings,
    stream: RandomStream,
    begin: Callable[[str], None],
) -> tuple[BayesModel, PathRecord]:
    """The model of the best size, and the record of all sizes; `begin` is told of each stage."""
    goal, counts, confidence = settings.goal, np.bincount(y, minlength=len(classes)), settings.confidence
    pledges = [] if confidence is None else pledges_for(goal, confidence, counts, classes)
    n_folds = min(settings.n_folds, len(y))
    require_room(table, len(classes), n_folds)
    rows = deal_rows(y, counts, {pledge.number: pledge.n_held for pledge in pledges}, n_folds, stream)
    with one_blas_thread():
        begin("tables")
        terms = out_of_fold(table, rows.training, rows.folds, settings.threads)

        begin("weights")
        fits = best_fits(terms, settings.weighted, settings.max_features)

        begin("offsets")
        judge = _Judge(terms, rows, counts, goal, goal.reported())
        offsets, losses, values = judge.along(fits)
        feasible = goal.feasible(values)
        if np.isnan(values[goal.objective.name]).all():
            raise ValueError(f"scoring ({goal.objective.name}) is NaN at every size")
        if not feasible.any():
            raise goal.infeasible(values, "model")
        best = int(np.argmin(np.where(feasible, [fit.charged for fit in fits], np.inf)))
        if pledges:
            offsets[best], final = judge.promised(fits[best], offsets[best], pledges, table, y)
            for name, value in final.items():
                values[name][best] = value

    masks = np.array([np.isin(np.arange(table.n_features), fit.features) for fit in fits])
    floors = [str(floor) for floor in goal.floors]
    record = PathRecord(
        masks, losses, values, feasible, best, goal.objective.name, floors, confidence, rows.held
    )
    return replace(judge.model(fits[best]), offsets=offsets[best] - offsets[best].min()), record
