"""Work on data in parts: apply a function to each part, and combine the results in order."""

from __future__ import annotations

import contextlib
import pickle
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from snb._runtime.progress import bar

R = TypeVar("R")

Task = Callable[[Any, int], R]
"""A function of one part and its number."""

MERGED_AT_ONCE = 8
"""Results that wait to be combined. More take more memory, and fewer copy the running result more often."""


class Partitions(Protocol):
    """The parts of some data, wherever they are."""

    def __len__(self) -> int: ...

    def combined(self, task: Task[R], merge: Callable[[list[R]], R], description: str) -> R:
        """The results of `task` on all parts, joined by `merge`, which gets runs of neighbours."""
        ...

    def kept(self, task: Task[Any], description: str) -> contextlib.AbstractContextManager[Self]:
        """The results of `task` as new parts, which are worked out once and freed at the end."""
        ...


def _same(value: R) -> R:
    return value


def _unpickled(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


@dataclass(frozen=True)
class LocalPartitions:
    """Parts that `readers` return in this process. With `on_disk`, kept results go to temporary files."""

    readers: Sequence[Callable[[], Any]]
    threads: int
    verbose: bool | None
    on_disk: bool = False

    @classmethod
    def of(cls, parts: Sequence[Any], threads: int, verbose: bool | None, on_disk: bool = False) -> Self:
        return cls([partial(_same, part) for part in parts], threads, verbose, on_disk)

    def __len__(self) -> int:
        return len(self.readers)

    def _results(self, task: Task[R], description: str) -> Generator[R, None, None]:
        """In order. Few tasks are started ahead, so that memory does not grow with the parts."""
        pool, started = ThreadPoolExecutor(self.threads), deque[Future[R]]()
        try:
            with bar(len(self), description, "part", self.verbose) as progress:
                for i in range(len(self) + self.threads):
                    if i < len(self):
                        started.append(pool.submit(lambda i: task(self.readers[i](), i), i))
                    if i >= self.threads:
                        yield started.popleft().result()
                        progress.update()
        finally:
            pool.shutdown(cancel_futures=True)

    def combined(self, task: Task[R], merge: Callable[[list[R]], R], description: str) -> R:
        waiting: list[R] = []
        with contextlib.closing(self._results(task, description)) as results:
            for result in results:
                waiting = [merge(waiting), result] if len(waiting) == MERGED_AT_ONCE else [*waiting, result]
        return merge(waiting)

    @contextlib.contextmanager
    def kept(self, task: Task[Any], description: str) -> Iterator[Self]:
        if not self.on_disk:
            yield replace(self, readers=[partial(_same, each) for each in self._results(task, description)])
            return
        with tempfile.TemporaryDirectory(prefix="snb-") as folder:

            def stored(part: Any, i: int) -> Callable[[], Any]:
                path = Path(folder, str(i))
                path.write_bytes(pickle.dumps(task(part, i), pickle.HIGHEST_PROTOCOL))
                return partial(_unpickled, path)

            yield replace(self, readers=list(self._results(stored, description)))
