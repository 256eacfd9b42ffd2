"""Sharing the pairs of features among threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from snb._runtime.arrays import Floats, Mask
from snb._runtime.threads import spans, thread_map

_NANOSECONDS_PER_TASK = 10_000_000  # worth a thread, and Ctrl-C does not wait long
_NANOSECONDS_PER_PAIR = 100  # to list a pair and store its result, whatever the measure


def fill_pairs(
    out: Floats,
    measure: Callable[..., None],
    arguments: tuple[Any, ...],
    cost: float,
    threads: int,
    among: Mask | None = None,
) -> Floats:
    """Fill the symmetric `out`, diagonal included, by `measure(first, second, *arguments, results)`.

    Each call gets a run of pairs, sorted by `first`; `cost` is a rough time for one pair, in nanoseconds.
    With `among`, only pairs with a feature that it marks are filled.
    """
    p = len(out)
    features = np.arange(p) if among is None else np.argsort(~among, kind="stable")
    leading = p if among is None else np.count_nonzero(among)
    # Pairs are numbered along the rows of an upper triangle, so no list of them all is held.
    starts = np.concatenate([[0], np.cumsum(p - np.arange(leading))])

    def task(span: tuple[int, int]) -> None:
        numbers = np.arange(*span)
        row = np.searchsorted(starts, numbers, side="right") - 1
        first, second = features[row], features[row + numbers - starts[row]]
        results = np.empty(len(numbers))
        measure(first, second, *arguments, results)
        out[first, second] = out[second, first] = results

    pairs_per_task = int(_NANOSECONDS_PER_TASK / (cost + _NANOSECONDS_PER_PAIR))
    thread_map(task, spans(int(starts[-1]), pairs_per_task), threads)
    return out
