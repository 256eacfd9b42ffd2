"""Tables and pictures as the template takes them."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from snb._data.levels import distinct_texts, plain
from snb._model.model import Model
from snb._model.text import printable
from snb._runtime.optional import require
from snb._runtime.pictures import new_figure

# Text stays text, so the browser's fonts draw any script; the salt makes the same page each time.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "snb"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Table(NamedTuple):
    """Cells of text. `kinds` has a letter a column: t for text, and n for a number."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    kinds: str
    caption: str = ""


class Picture(NamedTuple):
    source: str  # a data: address
    description: str


def picture(
    size: tuple[float, float], description: str, draw: Callable[..., Any], *arguments: Any
) -> Picture:
    """What `draw(ax, *arguments)` draws."""
    content = io.BytesIO()
    with require("matplotlib", "a report").rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = new_figure(*size)
        draw(figure.subplots(), *arguments)
        figure.savefig(content, format="svg", metadata=_NO_METADATA, dpi=150)
    return Picture("data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode(), description)


def class_texts(model: Model) -> list[str]:
    return [printable(text) for text in distinct_texts([plain(label) for label in model.classes])]


def decimal(value: float, pattern: str = ".3f") -> str:
    return "\N{EN DASH}" if math.isnan(value) else format(value, pattern)
