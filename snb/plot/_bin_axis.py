"""A feature's bins along an axis: which are drawn, and how they are named."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from snb._data.numbers import DATE, DURATION
from snb._model.terms import Bins, cut_text
from snb._model.text import bin_labels
from snb._runtime.arrays import Floats, Ints
from snb.plot._style import PLAIN, shorten, size_in_inches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 8  # of tick labels
_MOST_LEVELS = 30  # the commonest are drawn
_CHARACTERS_AN_INCH = 14
_LONG_NAME, _LONGEST_NAME = 10, 26  # characters of a level on one line
_MOST_LINES = 3
_SHORT_NUMBER = 5  # characters; longer ticks are spaced further apart


def has_long_names(bins: Bins) -> bool:
    """Whether the names beneath these bins need more than a line or so."""
    return bins.kind == DATE or (bins.cuts is None and max(map(len, bins.labels)) > _LONG_NAME)


class BinAxis(NamedTuple):
    """The bins of a feature that are drawn, each one unit wide, and the ticks that name them."""

    shown: Ints
    n_intervals: int  # the first bins, which join up
    ticks: list[float]
    labels: list[str]
    note: str


def _cut_texts(cuts: Floats, kind: str) -> list[str]:
    """Cut points as briefly as tells them apart."""
    if kind in (DATE, DURATION):
        steps = (step for step in (86_400, 1) if (np.diff(np.floor(cuts / step)) > 0).all())
        step = next(steps, None) if len(cuts) > 1 else None
        return [
            cut_text(cut, kind) for cut in (cuts if step is None else np.floor(cuts / step) * step).tolist()
        ]
    for digits in range(4, 18):
        rounded = [
            float(f"{cut:.{digits}g}") if abs(cut) < 10**digits else round(cut, 1) for cut in cuts.tolist()
        ]
        if len(set(rounded)) == len(cuts):
            break
    return [f"{cut:.15g}" if digits <= 15 else repr(cut) for cut in rounded]


def bin_axis(bins: Bins, sizes: Floats, has_effect: bool, room: int) -> BinAxis:
    """`sizes` are the bins' rows, `has_effect` is of the missing bin, and `room` is for so many ticks."""
    names, last = bin_labels(bins, full=False), len(bins) - 1
    shown, n_intervals, note = np.arange(last), 0, ""
    if bins.cuts is not None and len(bins.cuts):
        n_intervals, note = len(bins.cuts) + 1, "times in UTC" if bins.zone else ""
    elif last > _MOST_LEVELS:
        shown = np.sort(np.argsort(-sizes[:last], kind="stable")[:_MOST_LEVELS])
        note = f"the {_MOST_LEVELS} commonest of {last:,} bins"
    if sizes[last] or has_effect or not last:
        shown = np.append(shown, last)
    ticks: list[float] = [i + 0.5 for i in range(n_intervals, len(shown))]
    labels = [shorten(names[b], 2 * _LONGEST_NAME) for b in shown[n_intervals:]]
    if bins.cuts is not None and n_intervals:
        widest = max(map(len, _cut_texts(bins.cuts, bins.kind)))
        if bins.kind not in (DATE, DURATION) and widest > _SHORT_NUMBER:  # times are turned instead
            room = max(room * _SHORT_NUMBER // widest, 2)
        step = -(-len(shown) // room)
        places = list(range(1 + (step - 1) // 2, n_intervals - (step // 2 if ticks else 0), step)) or [1]
        ticks, labels = [*places, *ticks], [*_cut_texts(bins.cuts[np.array(places) - 1], bins.kind), *labels]
    return BinAxis(shown, n_intervals, ticks, labels, note)


def name_bins(ax: Axes, axis: BinAxis, name: str) -> None:
    inches = size_in_inches(ax)[0] * 0.85 / len(axis.shown)
    widths = np.array([len(label) + 1 for label in axis.labels]) / _CHARACTERS_AN_INCH
    is_tight = (np.diff(axis.ticks) * inches < (widths[:-1] + widths[1:]) / 2).any()
    labels, width = axis.labels, int(inches * _CHARACTERS_AN_INCH) - 1
    if is_tight and not axis.n_intervals and width >= _LONG_NAME:
        wrapped = [textwrap.fill(label, width, max_lines=_MOST_LINES, placeholder="…") for label in labels]
        if len(set(wrapped)) == len(wrapped):
            labels, is_tight = wrapped, False
    if is_tight:
        labels = [shorten(label, _LONGEST_NAME) for label in labels]
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    ax.set_xticks(axis.ticks, labels, fontsize=POINTS, **turned, **PLAIN)
    ax.set_xlim(0, len(axis.shown))
    ax.set_xlabel("; ".join(filter(None, [name, axis.note])), fontsize=9, **PLAIN)
