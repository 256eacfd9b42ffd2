"""Threads within one fit. Kernels release the GIL, and tasks never share what they write."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

from snb._runtime.options import is_whole

T = TypeVar("T")
R = TypeVar("R")


def thread_count(n_jobs: int | None) -> int:
    """Read `n_jobs` as scikit-learn does: None is one thread, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    if not is_whole(n_jobs) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a non-zero integer, not {n_jobs!r}")
    return int(n_jobs) if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + int(n_jobs))


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(total)` into (start, stop) pairs of at most `size` items."""
    size = max(1, size)
    return [(start, min(start + size, total)) for start in range(0, total, size)]


def thread_map(task: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """Return `[task(item) for item in items]`, computed on up to `threads` threads.

    Ctrl-C waits for the running tasks alone, so keep each one short.
    """
    if threads == 1 or len(items) < 2:
        return [task(item) for item in items]
    pool = ThreadPoolExecutor(min(threads, len(items)))
    try:
        return list(pool.map(task, items))
    finally:
        pool.shutdown(cancel_futures=True)
