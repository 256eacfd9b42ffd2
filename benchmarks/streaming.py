"""Fitting and predicting tables that are streamed: python -m benchmarks.streaming [PART ...] [--rows N]

The parts are parquet, group (the same table as one row group, which takes 10 GB to write), csv, memory and
khiops; all but group run by default. Each step has a process of its own, whose peak memory is measured.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import describe_machine, duration, heading, row

PARTS = ("parquet", "group", "csv", "memory", "khiops")
N_NUMBERS, LEVELS = 26, (4, 12, 50, 500)
GROUP_ROWS = 2**20  # pyarrow's default
TEST_ROWS = 500_000
THREADS = 2


def chunks(n_rows: int, seed: int) -> Iterator[Any]:
    """Arrow tables of 30 features and a class. The effects are curved and fade; some cells are missing."""
    import numpy as np
    import pyarrow as pa

    shapes = (
        lambda x: x,
        np.tanh,
        lambda x: np.abs(x) - 0.8,
        lambda x: (x > 0.5) - 0.3,
        lambda x: np.sin(2 * x),
    )
    for start in range(0, n_rows, GROUP_ROWS):
        n, rng = min(GROUP_ROWS, n_rows - start), np.random.default_rng([seed, start])
        shared, odds, columns = rng.normal(size=(4, n)), rng.logistic(size=n), {}
        for j in range(N_NUMBERS):
            x = 0.8 * rng.normal(size=n) + 0.6 * shared[j % 4]
            odds += (-0.85) ** j * shapes[j % len(shapes)](x)
            columns[f"x{j}"] = pa.array(x.round(6), mask=rng.random(n) < 0.05 if j % 7 == 3 else None)
        for n_levels in LEVELS:
            codes = (n_levels * rng.random(n) ** 2).astype(int)
            odds += 0.3 * np.random.default_rng(n_levels).normal(size=n_levels)[codes]
            columns[f"c{n_levels}"] = pa.array([f"level{i}" for i in range(n_levels)]).take(codes)
        yield pa.table(columns | {"y": pa.array(["no", "yes"]).take((odds > 0).astype(int))})


def write(path: str, n_rows: str, seed: str) -> None:
    import pyarrow as pa
    from pyarrow import csv, parquet

    tables, schema = chunks(int(n_rows), int(seed)), next(chunks(1, 0)).schema
    if Path(path).stem == "group":
        with parquet.ParquetWriter(path, schema) as writer:
            writer.write_table(pa.concat_tables(tables), row_group_size=int(n_rows))
        return
    with (csv.CSVWriter if path.endswith(".csv") else parquet.ParquetWriter)(path, schema) as writer:
        for table in tables:
            writer.write_table(table)


def _loss(probabilities: Any, y: Any) -> float:
    from sklearn.metrics import log_loss

    return log_loss(y == "yes", probabilities)


def score(model: str, test: str) -> None:
    import pandas as pd

    import snb

    X, fitted = pd.read_parquet(test), snb.load(model)
    print(_loss(fitted.predict_proba(X)[:, 1], X["y"]), len(fitted.selected_features_))


def fit_in_memory(method: str, n_rows: str, test: str) -> None:
    """Prints the seconds of the fit alone, the test log loss and the number of features."""
    import pandas as pd
    import pyarrow as pa

    X = pa.concat_tables(chunks(int(n_rows), 0)).to_pandas(strings_to_categorical=True, self_destruct=True)
    new = pd.read_parquet(test)
    y, truth = X.pop("y").astype(str), new.pop("y")
    if method == "khiops":
        from khiops.sklearn import KhiopsClassifier

        warnings.simplefilter("ignore")
        model = KhiopsClassifier(n_trees=0)
    else:
        from sklearn.model_selection import StratifiedKFold

        import snb

        # Under a splitter the search sees all rows, and no sample.
        cv = StratifiedKFold(5, shuffle=True, random_state=0) if method == "whole" else 5
        model = snb.SparseNBCV(cv=cv, random_state=0, n_jobs=THREADS)
    began = time.perf_counter()
    model.fit(X, y)
    seconds = time.perf_counter() - began
    if method == "khiops":
        n_features = model.model_report_.modeling_report.get_snb_predictor().variable_number
    else:
        n_features = len(model.selected_features_)
    print(seconds, _loss(model.predict_proba(new)[:, list(model.classes_).index("yes")], truth), n_features)


STEPS = {step.__name__: step for step in (write, score, fit_in_memory)}


class Run(NamedTuple):
    seconds: float
    peak: str
    printed: list[str]


def child(*arguments: object) -> Run:
    """A child inherits its parent's peak memory, so this process itself imports and holds nothing large."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = os.waitstatus_to_exitcode(status), time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise SystemExit(f"{arguments} ended with status {process.returncode}\n{err.read()}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(seconds, f"{peak / 1e9:.2f} GB", out.read().split())


def step(name: str, *arguments: object) -> Run:
    return child("benchmarks.streaming", "--step", name, *arguments)


def commands(path: Path, n_rows: int, test: Path) -> list[str]:
    """Write a table, fit it and predict it; the cells of its line."""
    model, answers = path.with_name("model.json"), path.with_name("out.csv")
    step("write", path, n_rows, 0)
    size = f"{path.stat().st_size / 1e9:.2f} GB"
    fit = child("snb", "fit", path, "--method", "cv", "--jobs", THREADS, "-o", model)
    predict = child("snb", "predict", model, path, "--proba", "-o", answers)
    path.unlink()
    answers.unlink()
    loss, n_features = step("score", model, test).printed
    times = [duration(fit.seconds), fit.peak, duration(predict.seconds), predict.peak]
    return [f"{n_rows:,}", size, *times, f"{float(loss):.5f}", n_features]


def in_memory(label: str, method: str, n_rows: int, test: Path) -> None:
    run = step("fit_in_memory", method, n_rows, test)
    seconds, loss, n_features = run.printed[-3:]
    row(label, f"{n_rows:,}", duration(float(seconds)), run.peak, f"{float(loss):.5f}", n_features)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--rows", type=int, default=20_000_000, help="csv and khiops get a tenth of them")
    parser.add_argument("--memory-rows", type=int, default=10_000_000, help="as many as memory holds")
    parser.add_argument("--step", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        STEPS[args.step[0]](*args.step[1:])
        return
    parts, tenth = args.parts or [part for part in PARTS if part != "group"], args.rows // 10
    if unknown := set(parts) - set(PARTS):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        test, n_test = Path(folder, "test.parquet"), min(TEST_ROWS, args.rows)
        step("write", test, n_test, 1)
        commands(Path(folder, "warm.parquet"), n_test, test)  # compiles the kernels
        print(f"30 features; fits on {THREADS} threads; log loss on {n_test:,} other rows")
        files = {
            "parquet": ("Parquet", "table.parquet", args.rows),
            "group": ("Parquet, one row group", "group.parquet", args.rows),
            "csv": ("CSV", "table.csv", tenth),
        }
        if chosen := [files[part] for part in files if part in parts]:
            times = ("`snb fit --method cv`", "Peak", "`snb predict --proba`", "Peak")
            heading("File", "Rows", "Size", *times, "Log loss", "Features")
            for label, name, n_rows in chosen:
                row(label, *commands(Path(folder, name), n_rows, test))
        if {"memory", "khiops"} & set(parts):
            heading("From a frame in memory", "Rows", "Fit", "Peak of one process", "Log loss", "Features")
        if "memory" in parts:
            in_memory("`SparseNBCV`, searching all rows", "whole", min(args.memory_rows, args.rows), test)
        if "khiops" in parts:
            in_memory("`SparseNBCV`", "snb", tenth, test)
            in_memory("Khiops, without trees", "khiops", tenth, test)


if __name__ == "__main__":
    main()
