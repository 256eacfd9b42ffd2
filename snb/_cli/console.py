"""What the commands say on stderr."""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any


def one_line(text: object) -> str:
    return " ".join(line.strip() for line in str(text).splitlines())


@contextlib.contextmanager
def notices() -> Iterator[None]:
    """Show each warning once as a line, and say so if kernels have to be compiled."""
    from numba.core import event

    from snb._runtime.kernel_cache import not_kept

    compiled = []
    said: set[str] = set()

    def say(line: str) -> None:
        if line not in said:
            said.add(line)
            print(line, file=sys.stderr, flush=True)

    class Compiling(event.Listener):
        def on_start(self, started: Any) -> None:
            compiled.append(getattr(started.data["dispatcher"], "py_func", None))
            say("snb: compiling for this machine, which takes some seconds")

        def on_end(self, _: Any) -> None:
            pass

    with warnings.catch_warnings(), event.install_listener("numba:compile", Compiling()):
        warnings.showwarning = lambda message, *_, **__: say(f"snb: warning: {one_line(message)}")
        yield
    if reasons := [not_kept[function] for function in compiled if function in not_kept]:
        say(f"snb: the compiled code could not be kept ({reasons[0]}), so the next run compiles again")
