"""SparseNBCV on a local Dask cluster of two worker processes, on Linux: python -m benchmarks.cluster

The bytes are all that crossed the loopback interface during a fit, so nothing else should be using it.
"""

from __future__ import annotations

import argparse
import os
import signal
import tempfile
import threading
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import snb
from benchmarks.long_data import long_table
from benchmarks.timing import describe_machine, duration, heading, once, row

ROWS_PER_FILE, WORKERS, BILLION = 250_000, 2, 10**9


def _write(folder: Path, n_rows: int) -> list[Path]:
    X, y = long_table("fading", n_rows)
    frame, paths = X.assign(y=y), []
    for start in range(0, n_rows, ROWS_PER_FILE):
        paths.append(folder / f"{start:012}.parquet")
        frame[start : start + ROWS_PER_FILE].to_parquet(paths[-1], index=False)
    return paths


def _fit(frame) -> snb.SparseNBCV:
    return snb.SparseNBCV(random_state=0).fit(frame.drop(columns="y"), frame["y"])


def _sent() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def _on_cluster(paths: list[Path]) -> tuple[snb.SparseNBCV, float, int]:
    models, before = [], _sent()
    seconds = once(lambda: models.append(_fit(dd.read_parquet(paths))))
    return models[0], seconds, _sent() - before


def _is_same(model: snb.SparseNBCV, other: snb.SparseNBCV) -> str:
    return "identical" if model.evidence().equals(other.evidence()) else "DIFFERENT"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=8_000_000, help="also run on a quarter of them")
    n_rows = parser.parse_args().rows
    describe_machine()
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=WORKERS, **options) as cluster,
        Client(cluster) as client,
    ):
        paths, measured = _write(Path(folder), n_rows), []
        _on_cluster(paths[:WORKERS])  # loads the compiled code
        heading("Fit", "Time", "Sent", "Beside one process in memory")
        for used in (paths[: len(paths) // 4], paths):
            alone = _fit(pd.concat(map(pd.read_parquet, used)))
            model, seconds, sent = _on_cluster(used)
            measured.append((len(used) * ROWS_PER_FILE, seconds, sent))
            row(
                f"{measured[-1][0]:,} rows", duration(seconds), f"{sent / 1e6:.0f} MB", _is_same(model, alone)
            )

        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(0.8 * seconds, os.kill, (victim, signal.SIGKILL)).start()
        model, seconds, sent = _on_cluster(paths)
        was_killed = victim not in client.run(os.getpid).values()
        label = "the same, a worker killed at 80% of that time" if was_killed else "NO WORKER WAS KILLED"
        row(label, duration(seconds), f"{sent / 1e6:.0f} MB", _is_same(model, alone))

    rows, times, sizes = np.transpose(measured)
    (per_row, fixed), (bytes_per_row, fixed_bytes) = (np.polyfit(rows, each, 1) for each in (times, sizes))
    print(f"\nFixed: {fixed:.1f} s and {fixed_bytes / 1e6:.0f} MB.", end=" ")
    print(f"A row: {per_row * WORKERS * 1e6:.2f} microseconds of a worker, and {bytes_per_row:.1f} bytes.")
    heading("Estimate for a billion rows", "Time", "Sent")
    for workers in (2, 32):
        seconds, sent = fixed + per_row * WORKERS * BILLION / workers, fixed_bytes + bytes_per_row * BILLION
        row(f"{workers} workers", f"{seconds / 60:.1f} min", f"{sent / 1e9:.1f} GB")


if __name__ == "__main__":
    main()
