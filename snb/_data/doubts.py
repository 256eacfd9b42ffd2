"""Warnings about input that can be read in two ways."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Doubts = dict[str, str]
"""The first message on each topic."""

_gathered: ContextVar[Doubts | None] = ContextVar("gathered", default=None)


def warn(message: str, topic: str | None = None) -> None:
    """Warn at the first caller outside snb. Messages that differ only in their counts share a `topic`."""
    if (gathered := _gathered.get()) is not None:
        gathered.setdefault(topic or message, message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "snb":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextmanager
def gathering() -> Iterator[Doubts]:
    """Hold back this thread's doubts, so that a cross-validation can give each once for all its folds."""
    gathered: Doubts = {}
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
