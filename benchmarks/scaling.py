"""Time and memory on long, wide and awkward tables, on Linux: python -m benchmarks.scaling

Each table gets a process of its own, so that its peak memory is its own.
"""

from __future__ import annotations

import multiprocessing
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import snb
from benchmarks.timing import describe_machine, duration, heading, once, ratio, row
from snb.datasets import make_blocks


def _resident(key: str) -> int:
    return int(re.findall(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024


def _table(kind: str, n: int, p: int) -> tuple[pd.DataFrame | np.ndarray, np.ndarray]:
    X, y = make_blocks(n, p, rho=0.5, random_state=0)
    if kind == "array":
        return np.ascontiguousarray(X), y.to_numpy()
    if kind == "identifier":
        X["id"] = [f"customer {i}" for i in np.random.default_rng(0).integers(10 * n, size=n)]
    if kind == "noise":
        y = y.sample(frac=1, random_state=0)
    return X, y.to_numpy()


def _measure(kind: str, n: int, p: int) -> tuple[float, int, int]:
    """The best time of three fits, the extra memory at their peak, and the process's peak."""
    warnings.simplefilter("ignore")
    model = snb.SparseNB(random_state=0, n_jobs=2)
    model.fit(*_table("frame", 500, 8))
    X, y = _table(kind, n, p)
    Path("/proc/self/clear_refs").write_text("5")  # restarts the count of the peak
    before = _resident("VmRSS")
    seconds = min(once(lambda: snb.SparseNB(**model.get_params()).fit(X, y)) for _ in range(3))
    return seconds, _resident("VmHWM") - before, _resident("VmHWM")


def main() -> None:
    describe_machine()
    heading("Table", "Fit", "Relative time", "Peak extra memory / size of the table", "Process peak")
    groups = [
        [("frame", 100_000, 100), ("frame", 1_000_000, 100), ("identifier", 100_000, 100)],
        [("array", 100_000, 100), ("array", 1_000_000, 100)],
        [("frame", 500, 10_000), ("noise", 500, 10_000)],
    ]
    for group in groups:
        times = []
        for kind, n, p in group:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, extra, peak = pool.apply(_measure, (kind, n, p))
            times.append(seconds)
            memory = ratio(extra / (8 * n * p)), f"{peak / 1e9:.2f} GB"
            row(f"{n:,} x {p:,}, {kind}", duration(seconds), ratio(seconds / times[0]), *memory)


if __name__ == "__main__":
    main()
