"""What the plots share: colours, new axes, and names that stay text and stay legible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from snb._data.levels import distinct_texts, plain
from snb._model.model import Model
from snb._runtime.arrays import Mask
from snb._runtime.optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY, INK = "#0072b2", "#d55e00", "#a0a0a0", "#333333"  # distinct to colour-blind readers
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # so that $ and \ are only characters

_NAME_POINTS, _LEAST_POINTS, _LINE = 8, 6, 1.15  # font sizes, and a line's height as a multiple


def new_axes(width: float, height: float, columns: int = 1) -> Any:
    pyplot = require("matplotlib.pyplot", "plotting")
    return pyplot.subplots(1, columns, figsize=(width, height), layout="constrained")[1]


def shorten(text: object, most: int = 26) -> str:
    """One printable line of at most `most` characters, keeping both ends."""
    line = "".join(char if char.isprintable() else " " for char in str(text))
    return line if len(line) <= most else f"{line[: most // 2]}…{line[1 - (most + 1) // 2 :]}"


def short_names(names: Sequence[object]) -> list[str]:
    """Shortened names; those that would look alike get their position, from 1."""
    short = [shorten(name) for name in names]
    uses = Counter(short)
    return [name if uses[name] == 1 else f"{shorten(name, 21)} #{j}" for j, name in enumerate(short, 1)]


def class_names(model: Model) -> list[str]:
    return short_names(distinct_texts([plain(label) for label in model.classes]))


def _spaced(marked: Mask, step: int) -> list[int]:
    """Positions at least `step` apart, the marked ones taken first."""
    free, kept = np.ones(len(marked), dtype=bool), []
    for position in np.argsort(~marked, kind="stable").tolist():
        if free[position]:
            kept.append(position)
            free[max(position - step + 1, 0) : position + step] = False
    return sorted(kept)


def name_ticks(axis: Any, names: Sequence[str], marked: Mask, inches: float, what: str = "features") -> str:
    """Name as many positions as fit in `inches`, the marked ones in bold; return a note on any left out."""
    fitting = inches * 72 / _LINE / len(names)
    points = min(fitting, _NAME_POINTS) if fitting >= _LEAST_POINTS else _NAME_POINTS
    shown = _spaced(marked, 1 if fitting >= _LEAST_POINTS else int(np.ceil(points / fitting)))
    turned = axis.axis_name == "x" and (max(map(len, names)) + 1) * len(shown) * points > inches * 100
    labels = [names[j] for j in shown]
    axis.set_ticks(shown, labels, fontsize=points, rotation=90 if turned else 0, **PLAIN)
    for position, label in zip(shown, axis.get_ticklabels(), strict=True):
        if marked[position]:
            label.set(color=ORANGE, fontweight="bold")
    return "" if len(shown) == len(names) else f"{len(shown)} of {len(names):,} {what} are named"


def size_in_inches(ax: Axes) -> tuple[float, float]:
    box = ax.get_window_extent()
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


def finish(ax: Axes, title: str, columns: int) -> None:
    """Add the title and, between it and the data, the legend."""
    ax.spines[["top", "right"]].set_visible(False)
    legend = ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9, borderaxespad=0.1,
        handletextpad=0.4, columnspacing=1.2,
    )  # fmt: skip
    for text in legend.get_texts():
        text.set(**PLAIN)
    ax.set_title(title, loc="left", pad=10 + 14 * -(-len(legend.get_texts()) // columns), **PLAIN)
