"""Parts that stay on Dask's workers. Only combined results come back.

Every part can be worked out again from the graph, so the scheduler replaces those of a worker that is lost.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import dask

from snb._runtime.partitions import MERGED_AT_ONCE, R, Task


def literal(value: Any) -> Any:
    """A delayed value that Dask does not search for tasks, and sends to each worker once."""
    return dask.delayed(_unboxed)(_Box(value))


class _Box:
    def __init__(self, value: Any) -> None:
        self.value = value


def _unboxed(box: _Box) -> Any:
    return box.value


def _run(task: Task[R], i: int, build: Callable[..., Any] | None, *inputs: Any) -> R:
    return task(inputs[0] if build is None else build(*inputs), i)


@dataclass(frozen=True)
class DaskPartitions:
    """Each of `parts` has the delayed inputs that `build` makes a part of, or else the one delayed part.

    A part is built within the task that uses it. As a task of its own its size would be hidden from the
    scheduler, which would then move it between workers freely.
    """

    parts: Sequence[Sequence[Any]]
    build: Callable[..., Any] | None = None

    def __len__(self) -> int:
        return len(self.parts)

    def _delayed(self, task: Task[Any]) -> list[Any]:
        shared = literal(task)
        return [dask.delayed(_run)(shared, i, self.build, *inputs) for i, inputs in enumerate(self.parts)]

    def combined(self, task: Task[R], merge: Callable[[list[R]], R], description: str) -> R:
        results = self._delayed(task)
        while True:
            starts = range(0, len(results), MERGED_AT_ONCE)
            results = [dask.delayed(merge)(results[start : start + MERGED_AT_ONCE]) for start in starts]
            if len(results) == 1:
                return results[0].compute()

    @contextlib.contextmanager
    def kept(self, task: Task[Any], description: str) -> Iterator[Self]:
        parts = [[each] for each in dask.persist(*self._delayed(task))]
        try:
            yield type(self)(parts)
        finally:
            parts.clear()
