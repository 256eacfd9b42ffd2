"""When a file is read in pieces, how large those are, and where the work on them runs."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

LARGE_BYTES = 2**27  # of unpacked data; reading it whole takes a few times as much memory
LARGE_CELLS = 2**24  # as floats these take LARGE_BYTES, however well a Parquet file packs them
FEW_ROWS = 20_000  # a fit holds so few all at once anyway, and pieces of so wide a table are slow
PIECE_CELLS = 2**22  # enough that the cost of a call does not show
PIECE_BYTES = 2**26  # bounds a piece of long texts
PIECE_ROWS = 2**18  # bounds a piece of a narrow table, as predicting takes far more room a row than reading
_TASKS_A_THREAD = 4  # sent off at a time: their results wait in memory
_CLUSTER_TASKS = 256


class Stamp(NamedTuple):
    """A file that is opened again for each piece, perhaps on another machine."""

    path: str
    size: int

    @classmethod
    def of(cls, path: str | Path) -> Stamp:
        return cls(str(Path(path).absolute()), Path(path).stat().st_size)

    def is_there(self) -> bool:
        try:
            with Path(self.path).open("rb") as stream:
                return stream.seek(0, io.SEEK_END) == self.size
        except OSError:
            return False

    def checked_path(self) -> str:
        if not self.is_there():
            raise changed()
        return self.path


def changed() -> ValueError:
    return ValueError("the data was changed or removed while it was being read")


def stamp_of(stream: Any) -> Stamp | None:
    """The file behind one of our streams; None if the bytes are in memory."""
    return Stamp.of(stream.name) if hasattr(stream, "name") else None


def _first_absent(files: Sequence[Stamp]) -> str | None:
    return next((file.path for file in files if not file.is_there()), None)


@dataclass
class Streaming:
    """How to read a large file in pieces. Temporary files last until `cleanup` is closed."""

    threads: int = 1
    client: Any = None  # of Dask, whose workers then read a file of any size
    for_fit: bool = False
    least_width: int = 1  # a row counts as at least this many cells
    cleanup: ExitStack = field(default_factory=ExitStack)
    temporary: list[str] = field(default_factory=list)

    def is_large(self, n_bytes: int, n_cells: int = 0) -> bool:
        return self.client is not None or n_bytes > LARGE_BYTES or n_cells > LARGE_CELLS

    def is_long(self, n_rows: int) -> bool:
        return self.client is not None or not self.for_fit or n_rows > FEW_ROWS

    def piece_rows(self, width: int) -> int:
        return max(1, min(PIECE_ROWS, PIECE_CELLS // max(width, self.least_width)))

    def map(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """The results in order, of which only a few are held at a time."""
        if self.client is not None:
            for start in range(0, len(items), _CLUSTER_TASKS):
                batch = items[start : start + _CLUSTER_TASKS]
                for future in self.client.map(task, batch, key="snb-scan", pure=False):
                    yield future.result()
        elif self.threads == 1:
            yield from map(task, items)
        else:
            from snb._runtime.threads import thread_map

            size = _TASKS_A_THREAD * self.threads
            for start in range(0, len(items), size):
                yield from thread_map(task, items[start : start + size], self.threads)

    def require_shared(self, files: Sequence[Stamp]) -> None:
        """Refuse files that some worker does not have at the same path."""
        if self.client is None:
            return
        for worker, path in self.client.run(_first_absent, files).items():
            if path in self.temporary:
                raise ValueError(
                    f"the worker {worker} cannot read the unpacked copy {path}; give a plain UTF-8 file, "
                    "or set TMPDIR to a folder that the workers share"
                )
            if path is not None:
                raise ValueError(
                    f"the worker {worker} cannot read {path}, or has another file there; "
                    "every worker must see the data at that same path"
                )

    def temporary_copy(self, chunks: Iterable[bytes]) -> BinaryIO:
        folder = self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="snb-"))
        path = Path(folder, "data").absolute()
        self.temporary.append(str(path))
        try:
            with path.open("wb") as copy:
                copy.writelines(chunks)
        except OSError as error:
            raise ValueError(
                f"no unpacked copy can be kept in {path.parent.parent} ({error.strerror}); "
                "set TMPDIR to a folder with room for it"
            ) from None
        return self.cleanup.enter_context(path.open("rb"))


def spooled(chunks: Iterable[bytes], streaming: Streaming | None) -> BinaryIO:
    """The bytes as a stream that can be read again: in memory or, if they are to be streamed, in a file."""
    memory, rest = io.BytesIO(), iter(chunks)
    for chunk in rest:
        memory.write(chunk)
        if streaming is not None and memory.tell() > LARGE_BYTES:
            return streaming.temporary_copy(chain([memory.getvalue()], rest))
    memory.seek(0)
    return memory
