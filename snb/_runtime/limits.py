"""Refusing, before any work, input that would not fit."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path

MAX_FEATURES = 20_000
MAX_CLASSES = 1_000
_NOT_WORTH_CHECKING = 32 * 2**20


def _bytes_in(path: str, key: str = "") -> float:
    """The number in a kernel file, or after `key` on one of its lines; infinite if there is none."""
    with contextlib.suppress(OSError, ValueError):
        for line in Path(path).read_text().splitlines():
            if line.startswith(key):
                number, *unit = line[len(key) :].split()
                return int(number) * (1024 if unit else 1)
    return math.inf


def available_memory() -> float:
    """Bytes this process may still take: the least of free memory, its container's cap and its ulimits."""

    def used(key: str) -> float:
        amount = _bytes_in("/proc/self/status", key)
        return amount if amount < math.inf else 0

    room = [
        _bytes_in("/proc/meminfo", "MemAvailable:"),
        _bytes_in("/sys/fs/cgroup/memory.max") - used("VmRSS:"),
        _bytes_in("/sys/fs/cgroup/memory/memory.limit_in_bytes") - used("VmRSS:"),
    ]
    if os.name == "posix":
        import resource

        room.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        for limit, key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            cap = resource.getrlimit(limit)[0]
            if cap != resource.RLIM_INFINITY:
                room.append(cap - used(key))
    return max(0.0, min(room))


def require_memory(needed: float, what: str) -> None:
    if needed > _NOT_WORTH_CHECKING and needed > (room := available_memory()):
        raise ValueError(
            f"{what} needs about {needed / 1e9:.2f} GB of memory, and {room / 1e9:.2f} GB is available"
        )


def require_pairwise_room(n_features: int) -> None:
    """The dependence matrix takes 8 bytes a pair of features, and clustering it 4 more."""
    needed = 12.0 * n_features**2
    if n_features > MAX_FEATURES:
        raise ValueError(
            f"X has {n_features:,} features and the limit is {MAX_FEATURES:,}: the dependence between "
            f"every pair would take {needed / 1e9:.1f} GB; screen the features first"
        )
    require_memory(needed, f"the dependence between every pair of {n_features:,} features")


def require_table_room(
    n_rows: int, n_features: int, n_levels: int, n_classes: int, n_stored: int | None = None
) -> None:
    """Bin numbers take 4 bytes a cell, twice over; the count tables 28 bytes a level and class.

    Of a sparse table, only the `n_stored` cells count.
    """
    if n_classes > MAX_CLASSES:
        raise ValueError(
            f"y has {n_classes:,} classes and the limit is {MAX_CLASSES:,}; is the right column the target?"
        )
    n_cells = n_rows * n_features if n_stored is None else n_stored
    require_memory(
        8.0 * n_cells + 28.0 * n_levels * n_classes,
        f"a table of {n_rows:,} rows, {n_features:,} features and {n_classes:,} classes",
    )
