"""What a parity check found, and how two results are compared."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

CLOSE = 1e-12  # for probabilities and scores, whose sums may be taken in another order
IDENTICAL, DIFFERENT, NOT_CHECKED = "identical", "DIFFERENT", "not checked"
HEADING = f"{'stage':<20}{'result':<12}{'R':>10}{'snb':>10}"


@dataclass(frozen=True)
class Stage:
    """`result` is "identical", "DIFFERENT" or "not checked"; `detail` says what was compared, what the first
    difference is, or why there was no check."""

    name: str
    result: str
    detail: str
    r_seconds: float | None = None
    python_seconds: float | None = None

    def __str__(self) -> str:
        r, python = ("" if s is None else f"{s:.3f} s" for s in (self.r_seconds, self.python_seconds))
        return f"{self.name:<20}{self.result:<12}{r:>10}{python:>10}  {self.detail}"


@dataclass(frozen=True, repr=False)
class ParityReport:
    """`stages` in the order run, and `notes` on whatever was left out. Printing it gives the whole table."""

    stages: list[Stage]
    notes: list[str]

    @property
    def identical(self) -> bool:
        """Whether no stage differs."""
        return all(stage.result != DIFFERENT for stage in self.stages)

    @property
    def verdict(self) -> str:
        if not self.identical:
            return f"R and snb differ in: {', '.join(s.name for s in self.stages if s.result == DIFFERENT)}."
        checked = sum(stage.result == IDENTICAL for stage in self.stages)
        scope = ", apart from what the notes leave out" if self.notes else ""
        if checked == len(self.stages):
            return f"All {checked} stages are identical{scope}."
        return f"{checked} of {len(self.stages)} stages were checked, and are identical{scope}."

    @property
    def closing(self) -> str:
        return "\n".join([*(f"note: {note}" for note in self.notes), self.verdict])

    def __str__(self) -> str:
        return "\n".join([HEADING, *map(str, self.stages), self.closing])

    def __repr__(self) -> str:
        return f"<ParityReport: {self.verdict}>"


def judged(
    name: str, difference: str | None, compared: str, r_seconds: float, python_seconds: float
) -> Stage:
    return Stage(
        name, DIFFERENT if difference else IDENTICAL, difference or compared, r_seconds, python_seconds
    )


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result and the time of a second run, as the first may load or compile kernels."""
    work()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def first_difference(theirs: Any, ours: Any, place: Callable[..., str], tolerance: float = 0.0) -> str | None:
    """Compare arrays of numbers; `place` puts an index, counted from 1, into words."""
    a, b = (np.atleast_1d(np.asarray(side, dtype=np.float64)) for side in (theirs, ours))
    if a.ndim == b.ndim == 1 and len(a) != len(b):
        shared = min(len(a), len(b))
        longer, side = (a, "R") if len(a) > len(b) else (b, "snb")
        extra = f"{place(shared + 1)}: only {side} has it, as {_shown(longer[shared])}"
        return first_difference(a[:shared], b[:shared], place, tolerance) or extra
    if a.shape != b.shape:
        return f"{place(*[1] * a.ndim)} and on: R has shape {a.shape}, snb {b.shape}"
    with np.errstate(invalid="ignore"):
        same = (a == b) | (np.abs(a - b) <= tolerance) | (np.isnan(a) & np.isnan(b))
    if same.all():
        return None
    index = np.unravel_index(np.argmin(same), same.shape)
    return f"{place(*(int(i) + 1 for i in index))}: R has {_shown(a[index])}, snb {_shown(b[index])}"


def _shown(value: float) -> str:
    return "NA" if np.isnan(value) else repr(float(value)).removesuffix(".0")


def class_difference(theirs: Any, ours: Any, labels: list[Any], rows: Any) -> str | None:
    """Compare class numbers from 1; `rows` has each row's number in the user's table."""
    theirs, ours = np.asarray(theirs), np.asarray(ours)
    for i in np.flatnonzero(theirs != ours):
        return f"class of row {rows[i] + 1}: R has {labels[theirs[i] - 1]!r}, snb {labels[ours[i] - 1]!r}"
    return None
