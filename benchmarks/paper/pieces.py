"""Work in parts, each stored whole, so that an interrupted command goes on where it stopped."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from snb._runtime.files import write_whole
from snb._runtime.progress import bar


class Piece(NamedTuple):
    """`compute(**keys)` gives a frame; the keys name its file and are added to it as columns."""

    compute: Callable[..., pd.DataFrame]
    keys: dict[str, Any]

    @property
    def file_name(self) -> str:
        name = "_".join(map(str, self.keys.values()))
        return "".join(char if char.isalnum() or char in "._" else "-" for char in name) + ".csv"


def gather(pieces: Sequence[Piece], folder: Path) -> pd.DataFrame:
    """The rows of all `pieces`, computing those that `folder` does not hold yet."""
    folder.mkdir(parents=True, exist_ok=True)
    frames = []
    with bar(len(pieces), folder.name, "piece", None) as progress:
        for piece in pieces:
            path = folder / piece.file_name
            if path.is_file():
                text = path.read_text(encoding="utf-8")
            else:
                text = piece.compute(**piece.keys).to_csv(index=False)
                write_whole(path, text)
            frames.append(pd.read_csv(io.StringIO(text)).assign(**piece.keys))
            progress.update()
    return pd.concat(frames, ignore_index=True)
