"""Starting numba, and the options that it compiles with."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from snb._runtime.collector import collector_paused
from snb._runtime.kernel_cache import keep_on_disk

# No fastmath: rounding decides ties. Division follows NumPy, so 0/0 is NaN as it is in R.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_watchers: list[Callable[[Any], None]] = []


@contextlib.contextmanager
def watching(on_compile: Callable[[Any], None]) -> Iterator[None]:
    """Within the block, `on_compile` is given each function that numba begins to compile."""
    _watchers.append(on_compile)
    try:
        yield
    finally:
        _watchers.remove(on_compile)


@functools.cache
def _numba() -> Any:
    with collector_paused():
        import numba
        from numba.core import event

        from snb._runtime import lane_instructions  # noqa: F401

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            for watcher in _watchers:
                watcher(getattr(started.data["dispatcher"], "py_func", None))

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba


def has_started() -> bool:
    return _numba.cache_info().currsize > 0


def dispatcher(function: Callable[..., Any], *, from_python: bool) -> Any:
    """numba's lazily compiled `function`. One that is called `from_python` is kept on disk."""
    made = _numba().njit(**_OPTIONS, no_cpython_wrapper=not from_python)(function)
    if from_python:
        keep_on_disk(made, function)
        made.compile = collector_paused()(made.compile)
    return made
