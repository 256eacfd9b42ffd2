"""What a search maximises, and under which floors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.labels import Classes
from snb._decision.constraints import Constraints, InfeasibleError, as_constraints
from snb._decision.measures import TIE, Measure, Scoring, resolve, standard_measures
from snb._model.search_record import FRAME_COLUMNS
from snb._runtime.arrays import Floats, Ints, Mask

Values = Mapping[str, Floats]  # by measure name, one value a classifier


@dataclass(frozen=True)
class Floor:
    """A constraint whose measure is tied to the classes."""

    measure: Measure
    threshold: float
    strict: bool

    def met(self, value: Any) -> Any:
        """Whether a value, or each of an array, meets the floor; a difference within `TIE` is equality."""
        return value > self.threshold + TIE if self.strict else value >= self.threshold - TIE

    def __str__(self) -> str:
        return f"{self.measure.name} {'>' if self.strict else '>='} {self.threshold:g}"


class Goal:
    """The `scoring` and `constraints` options, tied to the classes. `measures` has each measure once."""

    def __init__(self, scoring: Scoring, constraints: Constraints, classes: Classes) -> None:
        self.measures: dict[str, Measure] = {}
        self._classes = classes
        self.objective = self._add(scoring, "scoring")
        self.floors = []
        for constraint in as_constraints(constraints):
            spec = constraint.measure if constraint.label is None else (constraint.measure, constraint.label)
            measure = self._add(spec, f"the constraint '{constraint}'")
            self.floors.append(Floor(measure, float(constraint.threshold), constraint.strict))

    def _add(self, spec: Scoring, where: str) -> Measure:
        """Record the measure for `spec`, numbering a cost matrix or callable whose name is already taken."""
        measure = resolve(spec, self._classes, where)
        taken = (*self.measures, *FRAME_COLUMNS, "accuracy", "balanced_accuracy", "auc")
        if measure.kind in ("cost", "callable") and measure.name in taken:
            measure = replace(measure, name=f"{measure.name}_{len(self.measures) + 1}")
        return self.measures.setdefault(measure.name, measure)

    def reported(self) -> list[Measure]:
        """What a search records: the goal's own measures, then the standard ones."""
        standard = {measure.name: measure for measure in standard_measures(self._classes)}
        return list((self.measures | standard).values())

    def require_rows(self, actual: Ints) -> None:
        """Refuse a measure that the validation rows, `actual` of each class, leave undefined."""
        for measure in self.measures.values():
            if measure.number is not None and not actual[measure.number]:
                label = self._classes.values[measure.number]
                raise ValueError(f"{measure.name} cannot be measured: no validation row has class {label!r}")
            if measure.kind == "auc" and np.count_nonzero(actual) < 2:
                raise ValueError("auc cannot be measured: the validation rows have only one class")

    def feasible(self, values: Values) -> Mask:
        """Which classifiers meet every floor and have an objective that is not NaN."""
        met = ~np.isnan(values[self.objective.name])
        for floor in self.floors:
            met &= floor.met(values[floor.measure.name])
        return met

    def best(self, values: Values, sizes: NDArray[np.integer]) -> int:
        """The best feasible classifier; ties go to the smaller, then to the first."""
        feasible, score = self.feasible(values), values[self.objective.name]
        if np.isnan(score).all():
            raise ValueError(f"scoring ({self.objective.name}) is NaN for every subset")
        if not feasible.any():
            raise self.infeasible(values, "subset")
        tied = np.flatnonzero(feasible & (score >= score[feasible].max() - TIE))
        return int(tied[np.argmin(sizes[tied])])

    def infeasible(self, values: Values, kind: str) -> InfeasibleError:
        """The error for classifiers of a `kind` that all miss a floor; it names the least total miss."""
        short = sum(np.maximum(floor.threshold - values[floor.measure.name], 0) for floor in self.floors)
        row = np.argmin(np.nan_to_num(short, nan=np.inf))
        nearest = {floor.measure.name: float(values[floor.measure.name][row]) for floor in self.floors}
        wanted = " and ".join(map(str, self.floors))
        reached = ", ".join(f"{name} = {value:.4g}" for name, value in nearest.items())
        return InfeasibleError(f"no {kind} meets {wanted}; the nearest reaches {reached}", nearest)
