"""Joint fitting: the counted tables are corrected together, one step at a time, while held-out rows gain.

A counted table ignores the other features, and its weight can only scale it. Where features are correlated
its shape is wrong too. This is boosting from that start: each step changes one term's table by a Newton step
on the residuals of the whole model. A step on a feature or a pair that is not in the model yet must also gain
its cost. The final correction of a term is the mean of the folds' corrections.

References
----------
Friedman, J. H. (2001). Greedy function approximation: a gradient boosting machine. The Annals of Statistics
29, 1189-1232.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from snb._binning.discretize import bin_numbers
from snb._data.table import Table
from snb._runtime.arrays import Floats, Narrow, Singles
from snb._runtime.threads import thread_map
from snb._weighted import constants
from snb._weighted.fold_models import FoldModels, Step, sum_of_tables
from snb._weighted.folds import FoldPlan
from snb._weighted.grids import Axis, Grid, Grids, narrow
from snb._weighted.loss import Submodel, feature_cost
from snb._weighted.pairs import PairOptions, PairSearch, pair_axes, pool_size
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.screening import benjamini_hochberg
from snb._weighted.sparse_fold_models import SparseFoldModels
from snb._weighted.sparse_scores import SparseScores

Features = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that the search may choose: a `counted` submodel, and any corrections to it.

    Attributes
    ----------
    corrections
        What is added to the scores of each grid's cells, of shape (cells, classes).
    scores : shape (rows, classes)
        Out of fold. None without corrections, as they are then quick to work out again.
    criterion
        That of `counted`, less what the corrections gained beyond their costs.
    by_fold
        The corrections of each fold's copy, of shape (cells, folds, classes).
    """

    counted: Submodel
    corrections: dict[Grid, Floats]
    scores: Singles | None
    criterion: float
    by_fold: dict[Grid, Singles] = field(default_factory=dict)

    @classmethod
    def uncorrected(cls, counted: Submodel) -> Candidate:
        return cls(counted, {}, None, counted.criterion)

    @property
    def features(self) -> list[int]:
        return sorted(
            {*self.counted.features.tolist(), *(j for grid in self.corrections for j in grid.features)}
        )


@dataclass(frozen=True)
class JointOptions:
    """Whether the terms of one feature are corrected, which pairs are fitted, and the limit on features.

    Within that limit, `reserved` places are kept for the features of the first pair that is found.
    """

    corrects_singles: bool
    pairs: PairOptions
    max_features: float
    reserved: int = 0


def _scores_by_fold(
    start: Submodel, table: Table, plan: FoldPlan, scores: OutOfFoldScores, grids: Grids
) -> Singles:
    """Every row's scores under each fold's counted tables, of shape (rows, folds, classes)."""

    def term(j: int, weight: float) -> tuple[Narrow, Singles]:
        by_fold, axis = scores.tables[j].by_fold, grids.fine(j)
        fold_cuts = [each.cuts for each in by_fold if each.cuts is not None]
        if axis.cuts is None or all(np.array_equal(cuts, axis.cuts) for cuts in fold_cuts):
            cells, logs = axis.bins, np.stack([each.logs for each in by_fold], axis=1)
            return cells, np.float32(weight) * np.roll(logs, -1, axis=0)  # the missing value goes last
        cuts = np.unique(np.concatenate(fold_cuts))
        examples = np.append(cuts, [np.inf, np.nan])  # a value in each bin under the cuts of all folds
        cells = narrow(bin_numbers(table.column(j)[plan.training], cuts), len(examples))
        return cells, np.float32(weight) * np.stack(
            [each.logs[each.rows_of(examples)] for each in by_fold], 1
        )

    terms = map(term, start.features.tolist(), start.weights.tolist())
    return sum_of_tables(start.intercepts, terms, plan.folds)


class _Boosting:
    """The search from one counted submodel. `found` gets the corrected model of each size on the way."""

    def __init__(
        self, start: Submodel, table: Table, plan: FoldPlan, scores: OutOfFoldScores, options: JointOptions
    ) -> None:
        self._start, self._scores, self._options = start, scores, options
        self._grids = Grids(table, plan.training, plan.folds.weights, scores.axes)
        self._scales = np.ones(table.n_features) if plan.feature_scales is None else plan.feature_scales
        self._models = (
            SparseFoldModels(start, scores, plan.folds)
            if isinstance(scores, SparseScores)
            else FoldModels(
                _scores_by_fold(start, table, plan, scores, self._grids), plan.folds, scores.threads
            )
        )
        self._criterion, self._copy_shape = start.criterion, (plan.folds.n_folds, scores.n_classes)
        self._corrections: dict[Grid, Floats] = {}
        self._by_fold: dict[Grid, Singles] = {}
        self._terms: set[Features] = {(j,) for j in start.features.tolist()}
        self._used = set(start.features.tolist())
        self._least_gain = max(constants.MIN_STEP_GAIN, constants.MIN_STEP_GAIN_PER_ROW * scores.size)
        self._feature_cost = feature_cost(scores.size, scores.n_classes)
        self.found: list[Candidate] = []

        # The features in use come first, then the others by their own evidence.
        by_evidence = scores.by_evidence().tolist()
        self._others = [j for j in by_evidence if j not in self._used and not table.is_identifier(j)]
        self._pair_search = PairSearch(self._pair_axes(table) if options.pairs.n_searched else {})

    def _pair_axes(self, table: Table) -> dict[int, Axis]:
        strongest_first = self._start.features[np.argsort(-self._start.weights, kind="stable")].tolist()
        few_levels = (
            j
            for j in strongest_first + self._others
            if len(table.schema.levels[j] or ()) <= constants.MAX_PAIR_LEVELS
        )
        varying = (j for j in few_levels if np.count_nonzero(self._grids.fine(j).rows) > 1)
        return {
            j: self._grids.coarse(j) for j in islice(varying, pool_size(table.n_rows, self._scores.n_classes))
        }

    def _cost(self, features: Features) -> float:
        """What a step on these features must gain besides the least gain; inf if the limits forbid it."""
        if features in self._terms:
            is_corrected = self._grids[features] in self._corrections
            return 0.0 if is_corrected else constants.CORRECTION_COST_PER_LOG * math.log1p(self._start.size)
        n_new = len(set(features) - self._used)
        n_pairs = sum(len(term) == 2 for term in self._terms)
        reserved = self._options.reserved if len(features) == 1 and not n_pairs else 0
        if len(self._used) + n_new + reserved > self._options.max_features:
            return math.inf
        if len(features) == 1:
            return self._feature_cost + constants.ENTRY_COST
        if n_pairs >= self._options.pairs.n_searched:
            return math.inf
        for_the_search = constants.PAIR_COST + constants.PAIR_COST_PER_LOG * math.log(len(self._pair_search))
        return (
            max(for_the_search, constants.PAIR_COST_PER_ROW * self._scores.size) + n_new * self._feature_cost
        )

    def _can_enter(self, features: Features) -> bool:
        return features not in self._terms and self._cost(features) < math.inf

    def _propose(self, terms: Sequence[Features]) -> list[Step]:
        grids = [self._grids[features] for features in terms]
        threads = self._scores.threads if self._scores.n_rows >= constants.MANY_ROWS else 1
        return thread_map(self._models.propose, grids, threads)

    def _new_singles(self) -> list[Step]:
        """Steps on features without a term of their own. They are screened again, now given the model."""
        others = [(j,) for j in self._others[: constants.ENTRY_POOL] if self._can_enter((j,))]
        steps = self._propose(others)
        z_statistics = np.array([step.z_statistic for step in steps]) * np.sqrt(
            self._scales[[j for (j,) in others]]
        )
        # These few were picked from all the others that were screened, so those count as tests too.
        n_screened = int(np.count_nonzero(self._scores.z_statistics > -np.inf)) - len(self._used)
        rate = constants.STRICT_DISCOVERY_RATE * min(1.0, constants.ENTRY_POOL / max(n_screened, 1))
        return [steps[i] for i in benjamini_hochberg(z_statistics, rate)]

    def _new_pairs(self) -> list[Step]:
        scores = self._scores
        ranked = self._pair_search.ranked(
            self._models.probabilities, scores.y, scores.threads, scores.row_weights
        )
        possible = (pair for pair in ranked if self._can_enter(pair))
        return self._propose(list(islice(possible, constants.PAIR_TRIALS)))

    def _final_grid(self, pair: Features) -> Grid:
        """The grid of a pair that has passed its trial, or that the user gave."""
        fine = {j: self._grids.fine(j) for j in pair}
        return Grid(
            pair, pair_axes(fine, self._models.probabilities, self._scores.y, self._scores.row_weights)
        )

    def _record(self, grid: Grid, change: Singles) -> None:
        self._corrections[grid] = self._corrections.get(grid, 0.0) + change.mean(axis=1, dtype=np.float64)
        self._by_fold[grid] = self._by_fold.get(grid, 0.0) + change
        self._grids[grid.features] = grid
        self._terms.add(grid.features)
        self._used.update(grid.features)

    def _candidate(self) -> Candidate:
        scores = self._models.out_of_fold()
        return Candidate(self._start, dict(self._corrections), scores, self._criterion, dict(self._by_fold))

    def _take(self, step: Step) -> bool:
        features, before = step.grid.features, self._models.loss
        cost = self._cost(features)
        if step.grid.interaction_only:
            step = self._models.propose(self._final_grid(features))
        smaller = None if self._used.issuperset(features) else self._candidate()
        change = self._models.take(step, cost)
        if change is None:
            return False
        if smaller is not None:
            self.found.append(smaller)
        self._criterion += self._models.loss - before + cost
        self._record(step.grid, change)
        return True

    def _round(self, with_pairs: bool) -> None:
        """Try a step on every term, new ones included, then keep taking the best.

        A step changes most other gains little. So gains wait in a queue as they were last worked out, and
        only the one at its head is worked out again.
        """
        singles = self._options.corrects_singles
        steps = self._propose(sorted(term for term in self._terms if singles or len(term) == 2))
        if singles:
            steps += self._new_singles()
        if with_pairs:
            steps += self._new_pairs()
        queue = [(self._cost(step.grid.features) - step.gain, step.grid.features) for step in steps]
        queue = sorted(entry for entry in queue if -entry[0] > self._least_gain)
        n_taken = 0
        while queue and n_taken < constants.STEPS_PER_ROUND:
            _, features = heapq.heappop(queue)
            step = self._models.propose(self._grids[features])
            net_gain = step.gain - self._cost(features)
            if net_gain <= self._least_gain:
                continue
            if queue and net_gain < constants.NEARLY_BEST * -queue[0][0]:
                heapq.heappush(queue, (-net_gain, features))
            elif self._take(step):
                n_taken += 1
                heapq.heappush(queue, (-step.gain / 2, features))  # a second step usually gains less

    def _rounds(self, with_pairs: bool) -> None:
        for _ in range(constants.MAX_ROUNDS):
            before = self._criterion
            self._round(with_pairs)
            if before - self._criterion <= constants.ROUND_GAIN_IN_STEPS * self._least_gain:
                break

    def run(self) -> list[Candidate]:
        """Pairs are searched for last, so that none is taken for what a feature's own table should do."""
        for grid in map(self._final_grid, self._options.pairs.given):
            self._record(grid, np.zeros((math.prod(grid.shape), *self._copy_shape), dtype=np.float32))
        self._rounds(with_pairs=False)
        if len(self._pair_search):
            self._rounds(with_pairs=True)
        return [*self.found, self._candidate()]


def corrected_candidates(
    path: list[Submodel], table: Table, plan: FoldPlan, scores: OutOfFoldScores, options: JointOptions
) -> list[Candidate]:
    """Corrected models of the best counted size, and of each larger size that the corrections reach.

    A pair that is searched for may need one or two new features. Where the limit left no room for them, the
    search is made again with their places reserved.
    """
    if not (options.corrects_singles or options.pairs.n_searched or options.pairs.given):
        return []

    def search(reserved: int) -> list[Candidate]:
        given, room = options.pairs.given_features, options.max_features - reserved
        fitting = [each for each in path if len(given.union(each.features.tolist())) <= room]
        if not fitting:
            return []
        start = min(fitting, key=lambda submodel: submodel.criterion)
        return _Boosting(start, table, plan, scores, replace(options, reserved=reserved)).run()

    candidates = search(reserved=0)
    if options.pairs.n_searched:
        free_places = options.max_features - len(candidates[-1].features)
        candidates += [each for reserved in (1, 2) if reserved > free_places for each in search(reserved)]
    return [candidate for candidate in candidates if candidate.corrections]
