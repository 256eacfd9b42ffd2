"""Pausing Python's garbage collector while libraries load or numba compiles.

Both make hundreds of thousands of objects that stay alive, and searching them again and again for cycles
takes a tenth of the time.
"""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Of pauses that overlap, the one that found the collector running starts it again."""
    was_running = gc.isenabled()
    try:
        if was_running:
            gc.disable()
        yield
    finally:
        if was_running:
            gc.enable()
