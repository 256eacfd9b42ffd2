"""Where a command's picture goes."""

from __future__ import annotations

import itertools
import os
import sys
from typing import Any

from snb._cli.output import check_output
from snb._runtime.pictures import picture_format, save_figure


def check_picture(path: str | None, *inputs: str | None) -> None:
    check_output(path, *inputs)
    if path is not None:
        picture_format(path)


def write_picture(figure: Any, path: str | None, stem: str) -> None:
    """Write to `path`, or else to the first of STEM.png, STEM-2.png and so on that replaces no file."""
    if path is None:
        names = itertools.chain([f"{stem}.png"], (f"{stem}-{n}.png" for n in itertools.count(2)))
        path = next(name for name in names if not os.path.lexists(name))
    save_figure(figure, path)
    print(f"snb: wrote {path}", file=sys.stderr)
