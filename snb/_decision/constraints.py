"""Floors on performance measures."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TypeAlias

from snb._decision.measures import Scoring, split_name


class InfeasibleError(ValueError):
    """No model meets the constraints.

    Attributes
    ----------
    nearest : dict
        Each constrained measure's value for the model that came nearest.
    """

    __module__ = "snb"

    def __init__(self, message: str, nearest: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest or {}


@dataclass(frozen=True)
class Constraint:
    """A floor on a performance measure.

    Parameters
    ----------
    measure : str, array-like or callable
        Anything that `scoring` accepts.
    threshold : float
        The floor, a fraction from 0 to 1.
    label : object, optional
        The class, of any type, when `measure` is "recall", "precision" or "f1".
    strict : bool, default False
        Whether the measure must exceed the floor (>) or only reach it (>=).

    Examples
    --------
    >>> from snb import Constraint
    >>> print(Constraint("recall", 0.85, label=1))
    recall:1 >= 0.85
    """

    measure: Scoring
    threshold: float
    label: Hashable | None = field(default=None, kw_only=True)
    strict: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        floor = self.threshold
        if isinstance(floor, bool) or not isinstance(floor, Real) or not math.isfinite(floor):
            raise ValueError(f"a constraint's threshold must be a number, not {floor!r}")
        if self.label is not None and not isinstance(self.measure, str):
            raise ValueError("a constraint's label goes with the measure recall, precision or f1")
        if isinstance(self.measure, str):
            split_name(self._measure_text(), f"the constraint '{self}'")
        if not 0 <= floor <= 1 and isinstance(self.measure, str | tuple) and self.measure[:4] != "neg_":
            hint = f"; write {floor / 100:g}" if 1 < floor <= 100 else ""
            raise ValueError(f"the constraint '{self}' needs a fraction from 0 to 1{hint}")

    def _measure_text(self) -> str:
        """The measure as text, such as "recall:1"; a callable is shown by its name."""
        if not isinstance(self.measure, str):
            return getattr(self.measure, "__name__", "measure")
        return self.measure if self.label is None else f"{self.measure}:{self.label}"

    def __str__(self) -> str:
        return f"{self._measure_text()} {'>' if self.strict else '>='} {self.threshold:g}"


Constraints: TypeAlias = str | Constraint | Sequence[str | Constraint] | set[str | Constraint] | None
"""What the `constraints` option takes: nothing, one constraint or several, as text or objects."""


def parse_constraint(text: str) -> Constraint:
    """Read `MEASURE > x` or `MEASURE >= x` from the right, so that a label may hold `>`."""
    measure, sign, rest = text.rpartition(">")
    number = rest.removeprefix("=").strip()
    try:
        threshold = float(number.removesuffix("%"))
    except ValueError:
        sign = ""
    if not sign:
        raise ValueError(f"the constraint {text!r} must read MEASURE > x or MEASURE >= x, as in 'auc > 0.8'")
    if number.endswith("%"):
        raise ValueError(f"the constraint {text!r} needs a fraction from 0 to 1; write {threshold / 100:g}")
    return Constraint(measure.strip(), threshold, strict=not rest.startswith("="))


def as_constraints(given: Constraints) -> list[Constraint]:
    """The `constraints` option as a list of objects."""
    if given is None:
        return []
    items = list(given) if isinstance(given, list | tuple | set) else [given]
    constraints = []
    for item in items:
        if not isinstance(item, str | Constraint):
            raise ValueError(f"constraints must be text or Constraint objects, not {item!r}")
        constraints.append(parse_constraint(item) if isinstance(item, str) else item)
    return constraints
