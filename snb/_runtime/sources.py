"""A digest of all the source that can affect a compiled function."""

from __future__ import annotations

import functools
import hashlib
import re
import time
from collections.abc import Iterator
from pathlib import Path

from snb._runtime import IMPORTED_AT

_ROOT = Path(__file__).parents[2]
# Parsing every file would add a tenth of a second to each run. A false match only adds a file to the digest.
_FROM_IMPORT = re.compile(r"\bfrom +(snb[\w.]*|\.[\w.]*) +import\b *(\((?:#.*\n|[^)#])*|(?:\\\r?\n|.)*)")
_PLAIN_IMPORT = re.compile(r"^[ \t]*import (.*\bsnb\b.*)", re.MULTILINE)


def _imported(source: str, folder: Path) -> Iterator[Path]:
    """The paths, without an ending, of what a file in `folder` imports from snb."""
    for module, names in _FROM_IMPORT.findall(source):
        dots = len(module) - len(module.lstrip("."))
        place = (folder, *folder.parents)[dots - 1] if dots else _ROOT
        place = place.joinpath(*module.split("."))
        yield place
        if place.is_dir():  # a name taken from a package may be a module
            yield from (place / name for name in re.findall(r"\w+", names))
    for modules in _PLAIN_IMPORT.findall(source):
        for module in re.findall(r"\bsnb\b[\w.]*", modules):
            yield _ROOT.joinpath(*module.split("."))


@functools.cache
def _read(file: Path, version: tuple[float, ...]) -> tuple[bytes, list[Path]]:
    """The file's digest and the files that it imports. Another `version` has it read again."""
    content = file.read_bytes()
    places = _imported(content.decode(errors="replace"), file.parent)
    candidates = (each for place in places for each in (place.with_suffix(".py"), place / "__init__.py"))
    return hashlib.sha256(content).digest(), [each for each in candidates if each.is_file()]


def source_digest(file: Path) -> bytes:
    """A digest of `file` and of every module of snb that it imports, directly or through others.

    A function or a constant can reach a kernel only by such imports. Raises OSError if one of the files
    cannot be read, or changed after snb was imported, as the code in memory may then be the older one.
    """
    digests: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (current := waiting.pop()) not in digests:
            status = current.stat()
            changes = (status.st_mtime, status.st_ctime)
            if any(IMPORTED_AT < moment <= time.time() for moment in changes):
                raise OSError(f"{current} changed while snb was running")
            digests[current], imported = _read(current, changes)
            waiting += imported
    return hashlib.sha256(b"".join(digests.values())).digest()
