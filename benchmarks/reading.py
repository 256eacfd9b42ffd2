"""The time and peak memory of `snb.read_table` beside `pandas.read_csv`.

    python -m benchmarks.reading [--megabytes 50] [--repeats 3]

The files are made in a temporary folder. Each reading runs in a fresh process, after its imports. Memory is
measured on Linux only.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.timing import describe_machine, duration, heading, ratio, row

_TRIAL_ROWS = 2000  # written first, to learn how many rows fill the file


def numeric(n_rows: int) -> pd.DataFrame:
    """20 columns of doubles with all their digits, and a class of 0 and 1."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n_rows, 20))).add_prefix("x")
    return frame.assign(label=rng.integers(2, size=n_rows))


def mixed(n_rows: int) -> pd.DataFrame:
    """Rounded numbers with gaps, counts, levels (some need quotes), booleans and dates."""
    rng = np.random.default_rng(0)
    towns = ["Cádiz", "Le Mans", "Washington, D.C.", "Leeds", "Graz", None]
    columns: dict[str, object] = {}
    for j in range(4):
        amounts = rng.lognormal(5, size=n_rows).round(2)
        columns[f"amount{j}"] = np.where(rng.random(n_rows) < 0.05, np.nan, amounts)
        columns[f"count{j}"] = rng.poisson(30, n_rows)
        columns[f"town{j}"] = rng.choice(np.array(towns, dtype=object), n_rows)
    columns["owner"] = rng.random(n_rows) < 0.5
    columns["day"] = np.datetime64("2015-01-01") + rng.integers(3650, size=n_rows)
    return pd.DataFrame(columns).assign(label=rng.choice(["good", "bad"], n_rows))


def rounded(n_rows: int) -> pd.DataFrame:
    """The numeric table to four decimals, with a class in words."""
    return numeric(n_rows).round(4).replace({"label": {0: "bad", 1: "good"}})


def identified(n_rows: int) -> pd.DataFrame:
    """The mixed table with an identifier and a time stamp, which differ in every row."""
    rng = np.random.default_rng(1)
    names = [f"C{number:07d}" for number in rng.permutation(n_rows)]
    times = np.datetime64("2015-01-01T00:00:00") + rng.integers(3 * 10**8, size=n_rows)
    return mixed(n_rows).assign(customer=names, time=times)


FILES: dict[str, tuple[Callable[[int], pd.DataFrame], str, str]] = {
    "numeric": (numeric, ",", "."),
    "mixed": (mixed, ",", "."),
    "decimal comma": (rounded, ";", ","),
    "mixed, with identifiers and time stamps": (identified, ",", "."),
}


class Cost(NamedTuple):
    seconds: float  # of CPU time
    peak: float  # megabytes that the process held at most
    added: float  # the peak, less what it held after its imports


def _megabytes(field: str) -> float:
    """A figure of this process's memory. getrusage would also count the parent's peak."""
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else np.nan


def measure(reader: str, path: str, sep: str, decimal: str) -> Cost:
    if reader == "snb":
        from snb import read_table

        read = partial(read_table, path)
    else:
        read = partial(pd.read_csv, path, sep=sep, decimal=decimal)
    held, began = _megabytes("VmRSS"), time.process_time()
    read()
    seconds, peak = time.process_time() - began, _megabytes("VmHWM")
    return Cost(seconds, peak, peak - held)


def _in_fresh_process(*arguments: str) -> Cost:
    command = [sys.executable, "-m", "benchmarks.reading", "--measure", *arguments]
    return Cost(*json.loads(subprocess.run(command, check=True, capture_output=True).stdout))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=50)
    parser.add_argument("--repeats", type=int, default=3, help="the least of this many readings counts")
    parser.add_argument("--measure", nargs=4, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(*args.measure)))
        return
    describe_machine()
    print(f"pandas {pd.__version__}; each pair is snb / pandas")
    heading("File", "Rows", "CPU time", "Ratio", "Peak memory, MB", "Ratio", "Above imports, MB", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, (make, sep, decimal) in FILES.items():
            make(_TRIAL_ROWS).to_csv(path, sep=sep, decimal=decimal, index=False)
            n_rows = round(_TRIAL_ROWS * args.megabytes * 1e6 / path.stat().st_size)
            make(n_rows).to_csv(path, sep=sep, decimal=decimal, index=False)
            costs = [
                [_in_fresh_process(reader, str(path), sep, decimal) for reader in ("snb", "pandas")]
                for _ in range(args.repeats)
            ]
            ours, theirs = (Cost(*least) for least in np.min(costs, axis=0))
            cells = [
                f"{duration(ours.seconds)} / {duration(theirs.seconds)}",
                ratio(ours.seconds / theirs.seconds),
            ]
            for mine, other in ((ours.peak, theirs.peak), (ours.added, theirs.added)):
                cells += [f"{mine:.0f} / {other:.0f}", ratio(mine / other)]
            row(name, f"{n_rows:,}", *cells)


if __name__ == "__main__":
    main()
