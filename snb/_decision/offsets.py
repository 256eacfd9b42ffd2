"""Decision offsets that meet the floors, and within them favour the scoring measure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import log_softmax

from snb._decision.goal import Floor
from snb._decision.measures import OVERALL, Measure, Tally
from snb._decision.recall_floors import least_offsets
from snb._runtime.arrays import Codes, Floats

_THRESHOLDS = 1024  # tried along one class's offset
_THRESHOLDS_FOR_A_CALLABLE = 48
_ROUNDS = 8
_ACCURACY = Measure("accuracy", "accuracy")


def shortfall(floor: Floor, value: Floats) -> Floats:
    """0 where the floor is met, and otherwise positive. Squared, so that two floors share a miss."""
    return np.where(floor.met(value), 0.0, np.nan_to_num((floor.threshold - value) ** 2, nan=1.0) + 1e-9)


class Decisions:
    """Scores of rows with known classes, on which offsets are tried."""

    def __init__(self, scores: Floats, y: Codes) -> None:
        self.scores, self.y = scores, y
        self._logs = log_softmax(scores, axis=1)
        self.probabilities = np.exp(self._logs)
        self.n_classes = scores.shape[1]

    def log_loss(self) -> float:
        return -float(self._logs[np.arange(len(self.y)), self.y].mean())

    def values(self, measures: Sequence[Measure], offsets: Floats) -> dict[str, float]:
        predicted = np.argmax(self.scores + offsets, axis=1)
        tally = Tally.of(self.y, predicted, self.n_classes)
        return {
            each.name: float(each.of_tally(tally)[0])
            if each.is_counted
            else each.of_rows(self.y, predicted, self.probabilities)
            for each in measures
        }


class _Line:
    """What happens as one class's offset moves through `steps`: the rows switch to it one by one."""

    def __init__(
        self, rows: Decisions, offsets: Floats, k: int, span: tuple[float, float], most: int
    ) -> None:
        self._rows, self._k = rows, k
        others = rows.scores + offsets
        others[:, k] = -np.inf
        self._rival = others.argmax(axis=1)
        self._needed = others[np.arange(len(others)), self._rival] - rows.scores[:, k]
        ordered = np.sort(self._needed)
        # Scores are summed in single precision, so closer values than this are one value.
        gaps = np.flatnonzero(np.diff(ordered) > 1e-4)
        between = (ordered[gaps] + ordered[gaps + 1]) / 2
        if len(between) > most:  # spread over all rows, and over the class's own, which may be few
            own = np.searchsorted(between, np.sort(self._needed[rows.y == k]))
            picks = [np.linspace(0, size - 1, most // 2).astype(np.intp) for size in (len(between), len(own))]
            between = between[np.minimum(np.concatenate([picks[0], own[picks[1]]]), len(between) - 1)]
        steps = np.concatenate([between, [ordered[0] - 1, ordered[-1] + 1]])
        self.steps = np.union1d(np.clip(steps, *span), [offsets[k]])
        self._switch = np.searchsorted(self.steps, self._needed, side="right")

    def _by_class(self, on_own: Floats, on_rival: Floats) -> Floats:
        """For each step and predicted class, the sum of a number that each row has for its prediction."""
        n, n_classes = len(self.steps) + 1, self._rows.n_classes
        leaving = np.bincount(self._switch * n_classes + self._rival, on_rival, n * n_classes)
        sums: Floats = np.cumsum(leaving.reshape(n, n_classes)[::-1], axis=0, dtype=np.float64)[-2::-1]
        sums[:, self._k] = np.cumsum(np.bincount(self._switch, on_own, n))[:-1]
        return sums

    def of(self, measure: Measure, *, expected: bool = False) -> Floats:
        """The measure at each step: as observed, or as `expected` under the model's probabilities."""
        rows, k, rival = self._rows, self._k, self._rival
        if measure.kind == "auc":
            return np.zeros(len(self.steps))
        if measure.function is not None:
            predictions = (np.where(self._switch <= step, k, rival) for step in range(len(self.steps)))
            return np.array([measure.function(rows.y, each, rows.probabilities) for each in predictions])
        each_row = np.arange(len(rival))
        if measure.costs is not None:
            costs = rows.probabilities @ measure.costs if expected else measure.costs[rows.y]
            return 1 - self._by_class(costs[:, k], costs[each_row, rival]).sum(axis=1) / len(rival)
        if expected:
            actual = rows.probabilities.sum(axis=0)
            hits = self._by_class(rows.probabilities[:, k], rows.probabilities[each_row, rival])
        else:
            actual = np.bincount(rows.y, minlength=rows.n_classes).astype(np.float64)
            hits = self._by_class(1.0 * (rows.y == k), 1.0 * (rows.y == rival))
        ones = np.ones(len(rival))
        return measure.of_tally(Tally(actual, hits, self._by_class(ones, ones)))  # type: ignore[arg-type]


def _has_callable(objective: Measure, floors: Sequence[Floor]) -> bool:
    return any(measure.function for measure in (objective, *(floor.measure for floor in floors)))


def _moving(objective: Measure, floors: Sequence[Floor], n_classes: int) -> list[int]:
    """The classes whose offsets are searched: those that the measures name, or all if one is overall.

    An objective of OVERALL adds none, as the best offsets for it are known.
    """
    measures = [floor.measure for floor in floors] + [objective] * (objective.kind not in OVERALL)
    numbers = [measure.number for measure in measures if measure.kind != "auc"]
    named = [number for number in numbers if number is not None]
    order = list(dict.fromkeys([*named, *range(n_classes * (None in numbers))]))
    return order[:1] if n_classes == 2 else order


def is_costly(objective: Measure, floors: Sequence[Floor], n_classes: int) -> bool:
    """Whether `tune` is too slow to repeat at every size."""
    return len(_moving(objective, floors, n_classes)) > (1 if _has_callable(objective, floors) else 5)


def tune(
    rows: Decisions,
    objective: Measure,
    floors: Sequence[Floor],
    start: Floats | None = None,
    leads: Floats | None = None,
) -> Floats:
    """Offsets by coordinate search: the least shortfall, then the best objective, then the best accuracy.

    Floors are judged on the rows' classes. The objective is judged by its expectation under the model,
    which has no noise to chase. Offset k stays at least `leads[k, j]` above offset j.
    """
    n_classes = rows.n_classes
    offsets = np.zeros(n_classes) if start is None else start.copy()
    floors = [floor for floor in floors if floor.measure.kind != "auc"]
    if start is None and objective.kind == "balanced_accuracy":
        offsets = -np.log(np.bincount(rows.y, minlength=n_classes))
    if start is None and objective.kind in OVERALL:
        values = rows.values([floor.measure for floor in floors], offsets)
        if all(floor.met(values[floor.measure.name]) for floor in floors):
            return offsets
    if start is None:
        offsets = least_offsets(rows.scores, rows.y, floors, offsets)
    most = _THRESHOLDS_FOR_A_CALLABLE if _has_callable(objective, floors) else _THRESHOLDS
    order = _moving(objective, floors, n_classes)
    if leads is not None and n_classes > 2:  # the leads may tie those classes together
        order += [k for k in range(n_classes) if k not in order]
    for _ in range(_ROUNDS if len(order) > 1 else 1):
        before = offsets.copy()
        for k in order:
            span = (-np.inf, np.inf)
            if leads is not None:
                span = (
                    min(offsets[k], (offsets + leads[k]).max()),
                    max(offsets[k], (offsets - leads[:, k]).min()),
                )
            line = _Line(rows, offsets, k, span, most)
            missed = sum((shortfall(floor, line.of(floor.measure)) for floor in floors), 0 * line.steps)
            best = missed <= missed.min()
            for measure in (objective, _ACCURACY):
                value = np.nan_to_num(line.of(measure, expected=True), nan=-np.inf)
                best &= value >= value[best].max() - 1e-12
            offsets[k] = line.steps[best][np.argmin(np.abs(line.steps[best] - offsets[k]))]
        if np.abs(offsets - before).max() < 0.02:
            break
    return offsets
