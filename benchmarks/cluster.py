"""SparseNBCV on a local Dask cluster of two worker processes, on Linux: python -m benchmarks.cluster

The bytes are all that crossed the loopback interface during a fit, so nothing else should be using it.
"""

from __future__ import annotations

import argparse
import os
import pickle
import signal
import tempfile
import threading
from pathlib import Path
from unittest import mock

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import snb
from benchmarks.long_data import long_table
from benchmarks.timing import describe_machine, duration, heading, once, row
from snb._runtime.dask_partitions import DaskPartitions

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


def _on_cluster(paths: list[Path]) -> tuple[snb.SparseNBCV, float, int, int]:
    """The model, the time, the bytes sent, and those of them that came back to this process."""
    combined, results, models, before = DaskPartitions.combined, [], [], _sent()

    def recorded(*arguments):
        results.append(combined(*arguments))
        return results[-1]

    with mock.patch.object(DaskPartitions, "combined", recorded):
        seconds = once(lambda: models.append(_fit(dd.read_parquet(paths))))
    return models[0], seconds, _sent() - before, sum(len(pickle.dumps(each)) for each in results)


def _report(label: str, alone: snb.SparseNBCV, model: snb.SparseNBCV, seconds: float, *sizes: int) -> None:
    is_same = model.evidence().equals(alone.evidence())
    row(
        label,
        duration(seconds),
        *(f"{size / 1e6:.0f} MB" for size in sizes),
        "identical" if is_same else "NOT",
    )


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
        heading("Fit", "Time", "Sent", "Of that, to the client", "Beside one process in memory")
        for used in (paths[: len(paths) // 4], paths):
            alone = _fit(pd.concat(map(pd.read_parquet, used)))
            model, seconds, sent, returned = _on_cluster(used)
            measured.append((len(used) * ROWS_PER_FILE, seconds))
            _report(f"{measured[-1][0]:,} rows", alone, model, seconds, sent, returned)

        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(0.8 * seconds, os.kill, (victim, signal.SIGKILL)).start()
        found = _on_cluster(paths)
        was_killed = victim not in client.run(os.getpid).values()
        _report(
            "the same, a worker killed at 80% of that time" if was_killed else "NONE KILLED", alone, *found
        )

    per_row, fixed = np.polyfit(*np.transpose(measured), 1)
    bytes_per_row = (sent - returned) / measured[-1][0]
    print(f"\nFixed: {fixed:.1f} s. A row: {per_row * WORKERS * 1e6:.2f} microseconds of a worker,", end=" ")
    print(f"and {bytes_per_row:.1f} bytes between workers.")
    heading("Estimate for a billion rows", "Time", "Sent")
    for workers in (2, 32):
        minutes = (fixed + per_row * WORKERS * BILLION / workers) / 60
        row(
            f"{workers} workers", f"{minutes:.1f} min", f"{(returned + bytes_per_row * BILLION) / 1e9:.1f} GB"
        )


if __name__ == "__main__":
    main()
