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
    from snb._runtime.compiler import watching
    from snb._runtime.compiling import one_command
    from snb._runtime.kernel_cache import not_kept

    compiled = []
    said: set[str] = set()

    def say(line: str) -> None:
        if line not in said:
            said.add(line)
            print(line, file=sys.stderr, flush=True)

    def on_compile(function: Any) -> None:
        compiled.append(function)
        say("snb: compiling for this machine, which takes some seconds")

    with warnings.catch_warnings(), one_command(), watching(on_compile):
        warnings.showwarning = lambda message, *_, **__: say(f"snb: warning: {one_line(message)}")
        yield
    if reasons := [not_kept[function] for function in compiled if function in not_kept]:
        say(f"snb: the compiled code could not be kept ({reasons[0]}), so the next run compiles again")
