"""Standard output and standard error that may be closed, full, or in a narrow code page."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any

from snb._runtime.files import write_all


class Outlet(io.RawIOBase):
    """The bytes of a standard stream. Each write is complete or fails, and nothing waits in a buffer.

    A failure is raised if the stream is `essential`; a note that cannot be shown does not stop the work.
    """

    def __init__(self, stream: Any, name: str, *, essential: bool) -> None:
        self._stream, self.name, self._essential = stream, name, essential
        self.failure: OSError | None = None
        self.muted = False

    def writable(self) -> bool:
        return True

    def _is_open(self) -> bool:
        return self._stream is not None and not self._stream.closed

    def isatty(self) -> bool:
        return self._is_open() and bool(self._stream.isatty())

    def fileno(self) -> int:
        return int(self._stream.fileno()) if self._is_open() else super().fileno()

    def write(self, data: Any) -> int:
        if self.muted:
            return len(data)
        try:
            if not self._is_open():
                raise OSError(errno.EBADF, "it is closed")
            self._stream.flush()
            write_all(getattr(self._stream.buffer, "raw", self._stream.buffer), data)
        except OSError as error:
            self.failure = OSError(error.errno, error.strerror, self.name)
            if self._essential:
                raise self.failure from None
        return len(data)

    def as_text(self) -> Any:
        """A text stream in the console's encoding, with an escape such as \\u0142 for what that lacks."""
        if self._stream is not None and not hasattr(self._stream, "buffer"):
            return self._stream  # text in memory, as in a notebook
        encoding = getattr(self._stream, "encoding", "utf-8")
        return io.TextIOWrapper(self, encoding, "backslashreplace", write_through=True)


def _occupy_closed_descriptors() -> None:
    """Else the next files opened would become the standard streams. Writing to stdout still fails."""
    for descriptor, flags in enumerate((os.O_RDONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, flags), True)  # takes the lowest free number


@contextlib.contextmanager
def guarded_streams() -> Iterator[tuple[Outlet, Outlet]]:
    """Send what is printed through two outlets, for stdout and stderr, and yield them."""
    _occupy_closed_descriptors()
    out = Outlet(sys.stdout, "standard output", essential=True)
    err = Outlet(sys.stderr, "standard error", essential=False)
    with contextlib.redirect_stdout(out.as_text()), contextlib.redirect_stderr(err.as_text()):
        yield out, err
