"""Picture files, drawn without a screen and written whole."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

from snb._runtime.files import PathLike, write_whole
from snb._runtime.optional import require

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def picture_format(path: PathLike) -> str:
    ending = Path(path).suffix[1:].lower()
    if ending not in FORMATS:
        raise ValueError(f"{path} is not a picture's name: end it with .png, .svg, .pdf or .jpg")
    return ending


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plotting").Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: PathLike, dpi: int = 130) -> None:
    """Write `figure`, with one warning for all the characters that its font lacks."""
    content = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(content, format=picture_format(path), dpi=dpi, bbox_inches="tight")
    write_whole(path, content.getvalue())
    lacking = "the font lacks some characters, which are drawn as boxes; set font.family in matplotlibrc"
    said = (
        (lacking if "Glyph" in str(each.message) else str(each.message), each.category) for each in caught
    )
    for message, category in dict.fromkeys(said):
        warnings.warn(message, category, stacklevel=2)
