"""Threads within one fit. Kernels release the GIL, and tasks never share what they write."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

from snb._runtime.options import is_whole

T = TypeVar("T")
R = TypeVar("R")

_kept: ContextVar[ThreadPoolExecutor | None] = ContextVar("kept_threads", default=None)
_is_in_task = ContextVar("is_in_task", default=False)


def thread_count(n_jobs: int | None) -> int:
    """Read `n_jobs` as scikit-learn does: None is one thread, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    if not is_whole(n_jobs) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a non-zero integer, not {n_jobs!r}")
    import joblib

    return int(n_jobs) if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + int(n_jobs))


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(total)` into (start, stop) pairs of at most `size` items."""
    size = max(1, size)
    return [(start, min(start + size, total)) for start in range(0, total, size)]


@contextlib.contextmanager
def kept_threads(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Let every `thread_map` of the block share its threads, which saves starting them for short tasks."""
    if (pool := _kept.get()) is not None:
        yield pool
        return
    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        token = _kept.set(pool)
        try:
            yield pool
        finally:
            _kept.reset(token)


def thread_map(task: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """Return `[task(item) for item in items]`, computed on up to `threads` threads, this one among them.

    The error raised is that of the first item that fails. Ctrl-C waits for the running tasks alone, so keep
    each one short. A map within a task stays on that task's thread.
    """
    if threads == 1 or len(items) < 2 or _is_in_task.get():
        return [task(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, R] = {}
    errors: dict[int, Exception] = {}

    def work() -> None:
        _is_in_task.set(True)
        while not errors:
            try:
                position, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[position] = task(item)
            except Exception as error:
                errors[position] = error

    with kept_threads(threads) as pool:
        others = []
        try:
            others += [pool.submit(copy_context().run, work) for _ in range(min(threads, len(items)) - 1)]
            copy_context().run(work)
        finally:
            waiting.clear()
            started = [other for other in others if not other.cancel()]
            wait(started)
    for other in started:
        other.result()
    if errors:
        raise errors[min(errors)]
    return [results[position] for position in range(len(items))]
