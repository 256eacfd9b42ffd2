"""Where a command's picture goes."""

from __future__ import annotations

import itertools
import os
import sys
from typing import Any

from snb._cli.output import check_output
from snb._runtime.files import check_writable
from snb._runtime.pictures import picture_format, save_figure


def check_picture(path: str | None, *inputs: str | None) -> None:
    """Refuse, before any work, a picture that cannot be written. Without `path` it goes in this folder."""
    if path is not None:
        check_output(path, *inputs)
        picture_format(path)
        return
    try:
        check_writable(_free_name("picture"))
    except OSError as error:
        raise ValueError(f"no picture can be written here ({error.strerror}); name a place with -o") from None


def _free_name(stem: str) -> str:
    names = itertools.chain([f"{stem}.png"], (f"{stem}-{n}.png" for n in itertools.count(2)))
    return next(name for name in names if not os.path.lexists(name))


def write_picture(figure: Any, path: str | None, stem: str) -> None:
    """Write to `path`, or else to the first of STEM.png, STEM-2.png and so on that replaces no file."""
    if path is None:
        path = _free_name(stem)
    save_figure(figure, path)
    print(f"snb: wrote {path}", file=sys.stderr)
