"""Decision offsets that meet the floors, and within them favour the scoring measure.

The predicted class is the one with the highest score plus offset. With two classes, the difference between
the offsets is a threshold on the log odds.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from snb._decision.goal import Floor
from snb._decision.measures import OVERALL, TIE, Measure, Tally
from snb._decision.recall_floors import least_offsets
from snb._runtime.arrays import Codes, Floats

_MAX_THRESHOLDS = 1024
"""The values tried for one class's offset. More come closer to a floor, and make larger tallies."""

_MAX_THRESHOLDS_FOR_A_CALLABLE = 48
"""The same with a user's own measure, which is called on all rows for each value."""

_MAX_ROUNDS = 8
"""Passes of the coordinate search over the classes. More can settle offsets that depend on one another."""

_OFFSET_TOLERANCE = 0.02
"""The search stops when a pass moves no offset this far, which is 2% in the odds. Less takes more passes."""

_MAX_CLASSES_TUNED_OFTEN = 5
_MAX_CLASSES_TUNED_OFTEN_FOR_A_CALLABLE = 1
"""With more offsets to search than this, tuning every size would be slow, so the sizes share one tuning,
which suits most of them less well."""

_SCORE_RESOLUTION = 1e-4
"""No threshold is put between rows that are closer than this. Scores are summed in single precision, so such
rows may be tied in truth; a larger value would forgo real thresholds."""

_LEAST_SHORTFALL = 1e-9
"""Added to every miss, so that a strict floor that is only equalled ranks below one that is met."""

_ACCURACY = Measure("accuracy", "accuracy")


class ScoredRows:
    """Rows on which offsets are tried: `scores` (rows, classes), true classes `y` and any `weights`."""

    def __init__(self, scores: Floats, y: Codes, weights: Floats | None = None) -> None:
        self.scores, self.y, self.weights = np.asfortranarray(scores), y, weights  # a class's scores together
        self.n_classes = scores.shape[1]

    @cached_property
    def probabilities(self) -> Floats:
        """Of shape (rows, classes). Measures that only count predictions never need them."""
        return softmax(self.scores, axis=1)

    def class_totals(self) -> Floats:
        """Each class's weight, of shape (classes,); for a class without rows, what the model expects."""
        totals = np.bincount(self.y, self.weights, self.n_classes).astype(np.float64)
        return totals if totals.all() else np.where(totals > 0, totals, self.expected_totals())

    def expected_totals(self) -> Floats:
        """Each class's weight under the model's probabilities."""
        return self.probabilities.sum(axis=0) if self.weights is None else self.weights @ self.probabilities

    def log_loss(self) -> float:
        """The mean of -log P(true class), which offsets do not change."""
        below_best = np.subtract(self.scores, self.scores.max(axis=1, keepdims=True), dtype=np.float32).T
        own = below_best.take(self.y * np.intp(len(self.y)) + np.arange(len(self.y)))
        losses = np.log(np.exp(below_best).sum(axis=0)) - own
        return float(np.average(losses.astype(np.float64), weights=self.weights))

    def _predicted(self, offsets: Floats) -> NDArray[np.intp]:
        """The first class with the highest score plus offset. For few classes this beats `np.argmax`."""
        highest, predicted = self.scores[:, 0] + offsets[0], np.zeros(len(self.y), dtype=np.intp)
        for k in range(1, self.n_classes):
            own = self.scores[:, k] + offsets[k]
            predicted = np.where(own > highest, k, predicted)
            np.maximum(highest, own, out=highest)
        return predicted

    def evaluate(self, measures: Sequence[Measure], offsets: Floats) -> dict[str, float]:
        """Each measure by name, for the predictions under `offsets` of shape (classes,)."""
        if not measures:
            return {}
        predicted = self._predicted(offsets)
        tally = Tally.of(self.y, predicted, self.n_classes, self.weights)
        values = {}
        for measure in measures:
            if measure.is_counted:
                values[measure.name] = float(measure.of_tally(tally)[0])
            else:
                values[measure.name] = measure.of_rows(self.y, predicted, self.probabilities, self.weights)
        return values


def _thresholds(deficits: Floats, in_class: Floats, most: int) -> Floats:
    """Offsets worth trying: midway between neighbouring `deficits` (rows,), and one beyond each end.

    If there are over `most` midpoints, half of that number are taken evenly over all rows, and half over the
    deficits `in_class` of the class's own rows, which set its recall and may be few.
    """
    ordered = np.sort(deficits)
    gaps = np.flatnonzero(np.diff(ordered) > _SCORE_RESOLUTION)
    midpoints = (ordered[gaps] + ordered[gaps + 1]) / 2
    if len(midpoints) > most:
        in_class = in_class if len(in_class) else deficits
        above_own_rows = np.searchsorted(midpoints, np.sort(in_class))
        over_all = np.linspace(0, len(midpoints) - 1, most // 2).astype(np.intp)
        over_own = above_own_rows[np.linspace(0, len(in_class) - 1, most // 2).astype(np.intp)]
        midpoints = midpoints[np.minimum(np.concatenate([over_all, over_own]), len(midpoints) - 1)]
    return np.concatenate([midpoints, [ordered[0] - 1, ordered[-1] + 1]])


class _ThresholdScan:
    """The measures as class k's offset runs through `thresholds`, with the other offsets fixed.

    A row is predicted as its best rival class until the offset exceeds its deficit, which is the rival's
    score and offset less its score for k. From there on it is predicted as k. So cumulative sums give the
    tallies at all thresholds at once, as for a ROC curve. `thresholds` is sorted, lies within `bounds`, and
    includes the present offset.
    """

    def __init__(
        self, rows: ScoredRows, offsets: Floats, k: int, bounds: tuple[float, float], max_thresholds: int
    ) -> None:
        self._rows, self._k = rows, k
        rivals = rows.scores + offsets
        rivals[:, k] = -np.inf
        self._rival = rivals.argmax(axis=1)
        deficits = rivals[np.arange(len(rivals)), self._rival] - rows.scores[:, k]
        thresholds = _thresholds(deficits, deficits[rows.y == k], max_thresholds)
        self.thresholds = np.union1d(np.clip(thresholds, *bounds), [offsets[k]])
        # For each row, the index of the first threshold at which it is predicted as k.
        self._switch = np.searchsorted(self.thresholds, deficits, side="right")

    def _sum_by_prediction(self, if_k: Floats, if_rival: Floats) -> Floats:
        """Sums over the rows predicted as each class, of shape (thresholds, classes).

        Row i adds `if_k[i]` where it is predicted as k, and `if_rival[i]` where it is predicted as its rival,
        times its weight.
        """
        n, n_classes = len(self.thresholds) + 1, self._rows.n_classes
        if (weights := self._rows.weights) is not None:
            if_k, if_rival = if_k * weights, if_rival * weights
        by_switch = np.bincount(self._switch * n_classes + self._rival, if_rival, n * n_classes)
        # At threshold t the rivals keep the rows that switch after t: a cumulative sum from the far end.
        from_the_end = np.cumsum(by_switch.reshape(n, n_classes)[::-1], axis=0, dtype=np.float64)
        sums: Floats = from_the_end[::-1][1:]
        sums[:, self._k] = np.cumsum(np.bincount(self._switch, if_k, n))[:-1]
        return sums

    def values(self, measure: Measure, *, expected: bool = False) -> Floats:
        """The measure at each threshold, of shape (thresholds,).

        If `expected`, the model's probabilities stand in for the true classes, except in a user's callable.
        Offsets do not change the AUC, which is given as 0.
        """
        rows, k, rival = self._rows, self._k, self._rival
        if measure.kind == "auc":
            return np.zeros(len(self.thresholds))
        if measure.function is not None:
            predictions = (np.where(self._switch <= t, k, rival) for t in range(len(self.thresholds)))
            return np.array(
                [measure.of_rows(rows.y, each, rows.probabilities, rows.weights) for each in predictions]
            )
        each_row = np.arange(len(rival))
        if measure.costs is not None:
            costs = rows.probabilities @ measure.costs if expected else measure.costs[rows.y]
            total = len(rival) if rows.weights is None else rows.weights.sum()
            return 1 - self._sum_by_prediction(costs[:, k], costs[each_row, rival]).sum(axis=1) / total
        if expected:
            actual = rows.expected_totals()
            hits = self._sum_by_prediction(rows.probabilities[:, k], rows.probabilities[each_row, rival])
        else:
            actual = np.bincount(rows.y, rows.weights, rows.n_classes).astype(np.float64)
            hits = self._sum_by_prediction((rows.y == k).astype(float), (rows.y == rival).astype(float))
        ones = np.ones(len(rival))
        predicted = self._sum_by_prediction(ones, ones)
        return measure.of_tally(Tally(actual, hits, predicted))

    def best(self, objective: Measure, floors: Sequence[Floor], present: float) -> float:
        """The threshold with the least shortfall from the floors.

        Ties go to the best expected objective, then the best expected accuracy, then the least move.
        """
        shortfall = np.zeros(len(self.thresholds))
        for floor in floors:
            shortfall += _shortfall(floor, self.values(floor.measure))
        tied = shortfall <= shortfall.min()
        for measure in (objective, _ACCURACY):
            values = np.nan_to_num(self.values(measure, expected=True), nan=-np.inf)
            tied &= values >= values[tied].max() - TIE
        return float(self.thresholds[tied][np.argmin(np.abs(self.thresholds[tied] - present))])


def _shortfall(floor: Floor, values: Floats) -> Floats:
    """0 where `values` meet the floor, and elsewhere the squared miss; NaN counts as a miss of 1.

    Squaring prefers two small misses to one large one, so floors that conflict share the miss.
    """
    squared_miss = np.nan_to_num((floor.threshold - values) ** 2, nan=1.0)
    return np.where(floor.met(values), 0.0, squared_miss + _LEAST_SHORTFALL)


def _has_callable(objective: Measure, floors: Sequence[Floor]) -> bool:
    return any(measure.function for measure in (objective, *(floor.measure for floor in floors)))


def _classes_to_tune(objective: Measure, floors: Sequence[Floor], n_classes: int) -> list[int]:
    """The classes whose offsets are searched: those that the measures name, then all if one names none.

    An objective of `OVERALL` adds no class, as its best offsets are known. With two classes only the
    difference matters, so one offset is enough.
    """
    measures = [floor.measure for floor in floors]
    if objective.kind not in OVERALL:
        measures.append(objective)
    numbers = [measure.number for measure in measures if measure.kind != "auc"]
    classes = [number for number in numbers if number is not None]
    if None in numbers:
        classes.extend(range(n_classes))
    classes = list(dict.fromkeys(classes))
    return classes[:1] if n_classes == 2 else classes


def _allowed_range(offsets: Floats, k: int, min_gaps: Floats | None) -> tuple[float, float]:
    """The lowest and highest offset of class k that keep `min_gaps` to the other offsets.

    The range always holds the present offset, which rounding could otherwise put just outside it.
    """
    if min_gaps is None:
        return -np.inf, np.inf
    lowest, highest = (offsets + min_gaps[k]).max(), (offsets - min_gaps[:, k]).min()
    return min(offsets[k], lowest), max(offsets[k], highest)


def is_slow_to_tune(objective: Measure, floors: Sequence[Floor], n_classes: int) -> bool:
    """Whether `tune_offsets` is too slow to repeat at every size."""
    n_tuned = len(_classes_to_tune(objective, floors, n_classes))
    if _has_callable(objective, floors):
        return n_tuned > _MAX_CLASSES_TUNED_OFTEN_FOR_A_CALLABLE
    return n_tuned > _MAX_CLASSES_TUNED_OFTEN


def tune_offsets(
    rows: ScoredRows,
    objective: Measure,
    floors: Sequence[Floor],
    start: Floats | None = None,
    min_gaps: Floats | None = None,
) -> Floats:
    """Offsets of shape (classes,), by coordinate search: first meet the floors, then favour the objective.

    Floors are judged on the rows' true classes. The objective is judged by its expectation under the model's
    probabilities, so that the offsets do not fit the noise in the labels.

    Parameters
    ----------
    start : shape (classes,), optional
        By default Bayes' rule: 0, or minus the log of the class counts for balanced accuracy.
    min_gaps : shape (classes, classes), optional
        Offset k stays at least `min_gaps[k, j]` above offset j. `start` must satisfy this.
    """
    n_classes = rows.n_classes
    floors = [floor for floor in floors if floor.measure.kind != "auc"]  # offsets do not change the AUC
    if start is not None:
        offsets = start.copy()
    else:
        offsets = np.zeros(n_classes)
        if objective.kind == "balanced_accuracy":
            offsets = -np.log(rows.class_totals())
        if objective.kind in OVERALL:
            values = rows.evaluate([floor.measure for floor in floors], offsets)
            if all(floor.met(values[floor.measure.name]) for floor in floors):
                return offsets
        offsets = least_offsets(rows.scores, rows.y, floors, offsets, rows.weights)

    max_thresholds = _MAX_THRESHOLDS_FOR_A_CALLABLE if _has_callable(objective, floors) else _MAX_THRESHOLDS
    classes = _classes_to_tune(objective, floors, n_classes)
    if min_gaps is not None and n_classes > 2:
        # The gaps can block each named class's offset, and moving the other classes is then the only way on.
        classes += [k for k in range(n_classes) if k not in classes]
    for _ in range(_MAX_ROUNDS if len(classes) > 1 else 1):
        before = offsets.copy()
        for k in classes:
            scan = _ThresholdScan(rows, offsets, k, _allowed_range(offsets, k, min_gaps), max_thresholds)
            offsets[k] = scan.best(objective, floors, present=offsets[k])
        if np.abs(offsets - before).max() < _OFFSET_TOLERANCE:
            break
    return offsets
