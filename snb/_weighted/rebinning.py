"""The candidates under `max_bins`, `monotone` and `special_values`.

A candidate is refitted on all training rows, which gives its terms, and again in each fold's copy, from that
copy's own tables. So its out-of-fold scores also pay for the choice of cuts, groups and directions.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax
from scipy.stats import chi2

from snb._binning.monotone import better_sign
from snb._data.table import Table
from snb._model.special import readings
from snb._model.terms import Bins
from snb._runtime.arrays import Floats, Singles
from snb._runtime.threads import thread_map
from snb._weighted import constants
from snb._weighted.bin_options import AUTO, BinOptions, OrdinaryValues
from snb._weighted.folds import FoldPlan
from snb._weighted.joint import Candidate, Features, JointOptions
from snb._weighted.loss import feature_cost
from snb._weighted.parts import Columns, Part, margin, n_ordinary, sum_of_singles, totals_of
from snb._weighted.refit import Problem, Refit
from snb._weighted.round_cuts import CutRounder
from snb._weighted.scores import OutOfFoldScores
from snb._weighted.sparse_refit import SparseParts, SparseRefit
from snb._weighted.sparse_scores import SparseScores

Totals = Callable[[Part], Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class RefittedCandidate(Candidate):
    """Its `parts`, the intercepts first, are the whole model. `signs` has the monotone directions."""

    parts: list[Part]
    signs: dict[int, int]

    @property
    def features(self) -> list[int]:
        return sorted({j for part in self.parts for j in part.features})


class _Final(NamedTuple):
    """A `candidate` and its `entrants`, refitted on all rows as `parts` with the monotone `signs`."""

    candidate: Candidate
    entrants: list[Part]
    parts: list[Part]
    signs: dict[int, int]


def _worth_refitting(candidates: list[Candidate]) -> list[Candidate]:
    """The best of each size. Of many sizes, the best two neighbours and a geometric series of the others."""
    ranked = sorted(candidates, key=lambda candidate: candidate.criterion)
    by_size = {len(candidate.features): candidate for candidate in reversed(ranked)}
    sizes, best = sorted(by_size), len(ranked[0].features)
    if len(sizes) > constants.MOST_REFITTED_SIZES:
        places = np.rint(np.geomspace(1, len(sizes), constants.MOST_REFITTED_SIZES - 2)).astype(int) - 1
        sizes = sorted({*(sizes[i] for i in places), *({best - 1, best} & by_size.keys())})
    return [by_size[size] for size in sizes]


class Rebinning:
    """The refitting of one search's candidates. `table` has the special values, and `scores` had none."""

    def __init__(
        self,
        table: Table,
        plan: FoldPlan,
        scores: OutOfFoldScores,
        options: BinOptions,
        joint: JointOptions,
        required: Collection[Features],
    ) -> None:
        self._schema, self._scores, self._options, self._joint = table.schema, scores, options, joint
        self._folds = folds = plan.folds
        ordinary, scales = OrdinaryValues(table, options.special), plan.feature_scales
        bin_cost = max(constants.BIN_COST, constants.BIN_COST_PER_ROW * folds.size)
        self._problem = Problem(
            columns=functools.cache(lambda j: table.column(j)[plan.training]),
            labels=np.eye(folds.n_classes)[folds.y],
            weights=folds.training_weights,
            scales=np.ones(table.n_features) if scales is None else scales,
            has_order=table.is_numeric | table.is_ordered,
            signs=options.signs,
            max_bins=options.max_bins,
            bin_cost=bin_cost,
            required=required,
            rounder=CutRounder(
                lambda j: ordinary.column(j)[plan.training], table.schema, constants.ROUNDING_SHARE * bin_cost
            ),
        )
        self._refit_of: Callable[..., Refit] = Refit
        self._totals_of: Callable[[Floats], Totals] = functools.partial(totals_of, self._problem.columns)
        values_of: Columns = lambda j: table.column(j)[plan.training]  # noqa: E731
        if isinstance(scores, SparseScores):
            source = SparseParts(scores)
            self._refit_of, self._totals_of = functools.partial(SparseRefit, source), source.totals_of
            values_of = source.distinct_values

        self._seen: dict[int, set[float]] = {}
        possible = {*scores.by_evidence().tolist(), *(j for features in required for j in features)}
        for j in sorted(possible & options.special.keys()):
            values, codes = values_of(j), options.special[j]
            if seen := {code for value, code in readings(codes).items() if (values == value).any()}:
                self._seen[j] = seen

    def _bins(self, j: int, cuts: Floats | None) -> Bins:
        """Only a code that a training row has gets a bin of its own."""
        codes, seen = self._options.special.get(j, ()), self._seen.get(j, set())
        unseen = tuple(code for code in codes if code not in seen)
        return Bins(cuts, self._schema.levels[j], special=tuple(sorted(seen)), as_missing=unseen)

    def _part(self, features: Features, cuts: list[Floats | None], scores: Floats | Singles) -> Part:
        """A table whose special values start as copies of the missing value."""
        bins = tuple(map(self._bins, features, cuts))
        for axis, each in enumerate(bins):
            scores = scores.take(np.minimum(np.arange(len(each)), n_ordinary(each)), axis=axis)
        return Part(features, bins, scores.astype(np.float64))

    def _parts(self, candidate: Candidate, f: int) -> list[Part]:
        """The candidate as it stands in the copy for training set f."""
        counted, is_final = candidate.counted, f == self._folds.n_folds
        parts: dict[Features, Part] = {(): Part((), (), counted.intercepts)}
        for j, weight in zip(counted.features.tolist(), counted.weights.tolist(), strict=True):
            own = self._scores.tables[j]
            cuts = own.cuts if is_final else own.by_fold[f].cuts
            logs = np.log(own.probabilities) if is_final else np.roll(own.by_fold[f].logs, -1, axis=0)
            parts[j,] = replace(self._part((j,), [cuts], weight * logs), weight=weight)
        for grid, mean in candidate.corrections.items():
            change = (mean if is_final else candidate.by_fold[grid][:, f]).reshape(*grid.shape, -1)
            part = self._part(grid.features, [axis.cuts for axis in grid.axes], change)
            parts[grid.features] = (
                sum_of_singles(parts[grid.features], part) if grid.features in parts else part
            )
        return [parts[features] for features in sorted(parts, key=lambda each: (len(each), each))]

    def _codes_only(self, j: int, candidate: Candidate) -> Part:
        """An empty table that tells a feature's special values from all its others."""
        part, weights = (
            self._part((j,), [np.empty(0)], np.zeros((2, self._folds.n_classes))),
            candidate.counted.weights,
        )
        return replace(part, weight=weights[0]) if len(weights) and not np.ptp(weights) else part

    def _entrants(self, candidate: Candidate) -> list[Part]:
        """Features whose special values predict, strongest first.

        Selection saw a feature's codes and its missing value as one, in which their effects may cancel. Each
        feature left out gets a score test on the candidate's residuals, with Bonferroni's correction.
        """
        used, found = set(candidate.features), []
        others = [j for j in self._seen if j not in used]
        if not others:
            return []
        p = softmax(self._out_of_fold(candidate).astype(np.float64), axis=1)
        weights = self._folds.judging_weights
        residuals_of, expected_of = (
            self._totals_of(np.ascontiguousarray(weights * values.T))
            for values in (self._problem.labels - p, p * (1 - p))
        )
        rows_of = self._totals_of(np.ones((1, len(p))))
        for j in others:
            part = self._codes_only(j, candidate)
            residuals, expected = residuals_of(part), expected_of(part)
            statistic = (
                self._problem.scales[j] * np.sum(residuals**2 / (expected + 1)) * (1 - 1 / len(residuals))
            )
            freedom = max(int(np.count_nonzero(rows_of(part))) - 1, 1) * (len(residuals) - 1)
            least = chi2.isf(constants.SPECIAL_ENTRY_LEVEL / len(others), freedom)
            if statistic > max(least, 2 * feature_cost(self._folds.size, len(residuals))):
                found.append((statistic, part))
        room = int(min(self._joint.max_features - len(used), len(found)))
        return [part for _, part in sorted(found, key=lambda each: -each[0])[:room]]

    def _direction(self, j: int, parts: list[Part], rows_of: Totals) -> int:
        """The sign of the monotone curve that is nearest to feature j's mean effect in all its terms."""
        sides = []
        for part in (part for part in parts if j in part.features):
            axis, scores = part.features.index(j), part.scores
            if len(part.features) == 2:
                shares = margin(rows_of(part)[0], 1 - axis)
                scores = np.average(scores, axis=1 - axis, weights=shares + constants.NUMERICAL_ZERO)
            sides.append(Part((j,), (part.bins[axis],), scores))
        effect = functools.reduce(sum_of_singles, sides)
        ordinary = slice(n_ordinary(effect.bins[0]))
        rows = rows_of(effect)[0][ordinary] + constants.NUMERICAL_ZERO
        return better_sign(np.diff(effect.scores[ordinary])[:, 0], rows)

    def _each_alone(self, problem: Problem, parts: list[Part]) -> Refit:
        """Refit each single table as a naive Bayes of its own, under its old weight, and then the pairs."""
        prior = Part((), (), self._scores.log_prior - self._scores.log_prior.mean())
        intercepts, singles = parts[0].scores, []
        for part in (part for part in parts if len(part.features) == 1):
            alone = self._refit_of(problem, [prior, replace(part, scores=part.scores / part.weight)])
            alone.run()
            intercepts = intercepts + part.weight * (alone.parts[0].scores - prior.scores)
            singles += [replace(own, scores=own.scores * part.weight) for own in alone.parts[1:]]
        pairs = [part for part in parts if len(part.features) == 2]
        return self._refit_of(problem, [Part((), (), intercepts), *pairs], singles)

    def _refit(self, parts: list[Part], f: int) -> tuple[Refit, dict[int, int]]:
        weights = np.where(self._folds.training_sets[f], self._folds.training_weights, 0.0)
        wanted, rows_of = self._options.signs, self._totals_of(weights[None])
        signs = {
            j: self._direction(j, parts, rows_of) if wanted[j] == AUTO else wanted[j]
            for j in {j for part in parts for j in part.features} & wanted.keys()
        }
        problem = replace(self._problem, weights=weights, signs=signs)
        refit = (
            self._refit_of(problem, parts)
            if self._joint.corrects_singles
            else self._each_alone(problem, parts)
        )
        refit.run()
        return refit, signs

    def _loss(self, out_of_fold: Singles) -> float:
        logs = log_softmax(out_of_fold.astype(np.float64), axis=1)
        return -float(self._folds.judging_weights @ logs[np.arange(len(logs)), self._folds.y])

    def _out_of_fold(self, candidate: Candidate) -> Singles:
        counted = candidate.counted
        if candidate.scores is not None:
            return candidate.scores
        return self._scores.weighted_sum(counted.features, counted.weights, counted.intercepts)

    def _on_all_rows(self, candidate: Candidate) -> _Final:
        entrants, f = self._entrants(candidate), self._folds.n_folds
        final, signs = self._refit(self._parts(candidate, f) + entrants, f)
        parts = sorted([*final.parts, *final.fixed], key=lambda part: (len(part.features), part.features))
        return _Final(candidate, entrants, parts, signs)

    def _judged(self, final: _Final, f: int) -> Singles:
        """The scores of fold f's rows in its own copy, which has the terms that the `final` one kept."""
        kept = {part.features for part in final.parts}
        own = [part for part in self._parts(final.candidate, f) + final.entrants if part.features in kept]
        return self._refit(own, f)[0].scores()[self._folds.fold == f].astype(np.float32)

    def _refitted(self, final: _Final, by_fold: Iterable[Singles]) -> RefittedCandidate:
        (candidate, _, parts, signs), folds = final, self._folds
        counted, before = candidate.counted, self._out_of_fold(candidate)
        after = np.empty_like(before)
        for f, scores in enumerate(by_fold):
            after[folds.fold == f] = scores
        criterion = candidate.criterion + self._loss(after) - self._loss(before)
        if self._options.max_bins:
            criterion += self._problem.bin_cost * sum(
                map(n_ordinary, (b for part in parts for b in part.bins))
            )
        refitted = RefittedCandidate(counted, {}, after, criterion, parts=parts, signs=signs)
        n_more = len(refitted.features) - len(candidate.features)
        return replace(refitted, criterion=criterion + n_more * feature_cost(folds.size, folds.n_classes))

    def candidates(self, candidates: list[Candidate]) -> list[Candidate]:
        threads, n_folds = self._scores.threads, self._folds.n_folds
        finals = thread_map(self._on_all_rows, _worth_refitting(candidates), threads)
        judged = thread_map(lambda copy: self._judged(*copy), list(product(finals, range(n_folds))), threads)
        return [
            self._refitted(final, judged[i * n_folds : (i + 1) * n_folds]) for i, final in enumerate(finals)
        ]
