"""Progress bars, on stderr."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tqdm import tqdm


def bar(total: int, description: str, unit: str, shown: bool | None) -> Any:
    """A bar that appears once the work has lasted a second. With `shown` None, only on a terminal."""
    disable = None if shown is None else not shown
    if sys.stderr is None or getattr(sys.stderr, "closed", False):
        disable = True
    return tqdm(
        total=total, desc=description, unit=unit, disable=disable, delay=0 if shown else 1, leave=False
    )


@contextlib.contextmanager
def stages(names: Sequence[str], verbose: bool | None) -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each of `names` begins."""
    if verbose is not None and not verbose:
        yield lambda name: None
        return
    with bar(len(names), "fit", "stage", verbose) as progress:

        def begin(name: str) -> None:
            progress.set_description(name, refresh=bool(verbose))
            progress.update(names.index(name) - progress.n)

        yield begin
