"""Time the five raw-value dependence measures beside their R routines, on the same tables.

    python -m benchmarks.measures [--threads N]

Needs Rscript with Hmisc, minerva and energy. Both sides compute a whole matrix on one thread, once to warm up
and then repeatedly, and are compared by mean processor time; starting R and passing it the data are not
counted. The gain from threads is the ratio of snb's best elapsed times.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from snb._paper.dependence.raw import MEASURES, pairwise
from snb._runtime.threads import thread_count
from snb.datasets import load_example, make_blocks

SECONDS = 0.5  # each side repeats until it has run this long

R_PROGRAM = """
given <- commandArgs(TRUE)
x <- matrix(readBin(given[1], "double", file.size(given[1]) / 8), ncol = as.integer(given[2]))
x[is.nan(x)] <- NA
use <- if (anyNA(x)) "pairwise.complete.obs" else "all.obs"
each_pair <- function(measure) function(x) {
  out <- diag(ncol(x))
  for (i in 1:ncol(x)) for (j in 1:i) {
    both <- !is.na(x[, i] + x[, j])
    out[i, j] <- out[j, i] <- measure(x[both, i], x[both, j])
  }
  out
}
mic <- function(...) minerva::mine(..., var.thr = 0)$MIC
routine <- switch(given[3],
  pearson = function(x) cor(x, use = use),
  spearman = function(x) cor(x, use = use, method = "spearman"),
  hoeffding = function(x) Hmisc::hoeffd(x)$D,
  mic = if (anyNA(x)) each_pair(mic) else mic,  # given a matrix, mine drops every incomplete row
  dcor = each_pair(energy::dcor))
invisible(routine(x[1:30, 1:2]))
used <- function() sum(proc.time()[1:2])
start <- used()
runs <- 0
while (used() - start < as.numeric(given[4])) {
  batch <- max(1, runs %/% 4)  # reading the clock is slow beside a small table
  for (run in 1:batch) result <- routine(x)
  runs <- runs + batch
}
writeBin(c((used() - start) / runs, result), given[1])
"""


def tables() -> Iterator[tuple[str, np.ndarray, list[str]]]:
    """Each table, a row a feature, with the measures that R finishes on it in seconds."""
    cancer = load_example("breast_cancer")[0].to_numpy().T
    tall = make_blocks(2000, 4, random_state=0)[0].to_numpy().T
    gaps = np.random.default_rng(0).random(cancer.shape) < 0.05
    yield "wine", load_example("wine")[0].to_numpy().T, [*MEASURES]
    yield "breast_cancer", cancer, [*MEASURES]
    yield "breast_cancer, 5% missing", np.where(gaps, np.nan, cancer)[:15], [*MEASURES]
    yield "tall", tall, [*MEASURES]
    yield "tall, rounded", tall.round(), [*MEASURES]
    yield "wide", make_blocks(50, 200, random_state=0)[0].to_numpy().T, [*MEASURES]
    yield "large", make_blocks(2000, 500, random_state=0)[0].to_numpy().T, ["pearson", "spearman"]


def time_r(values: np.ndarray, measure: str) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        program, exchange = Path(folder, "time.R"), Path(folder, "numbers")
        program.write_text(R_PROGRAM, encoding="utf-8")
        values.tofile(exchange)
        subprocess.run(["Rscript", program, exchange, str(len(values)), measure, str(SECONDS)], check=True)
        numbers = np.fromfile(exchange)
    return numbers[0], numbers[1:].reshape(len(values), -1)


def time_snb(values: np.ndarray, measure: str, threads: int) -> tuple[float, float]:
    """The mean processor time and the best elapsed time."""
    elapsed, used = [], time.process_time()
    while time.process_time() - used < SECONDS or len(elapsed) < 3:
        start = time.perf_counter()
        pairwise(values, measure, threads)
        elapsed.append(time.perf_counter() - start)
    return (time.process_time() - used) / len(elapsed), min(elapsed)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the raw-value dependence measures beside R.")
    parser.add_argument(
        "--threads", type=int, default=-1, help="for the threaded column; all cores by default"
    )
    threads = thread_count(parser.parse_args().threads)
    if not shutil.which("Rscript"):
        raise SystemExit("Rscript was not found; this benchmark needs R")
    print(f"| Table | Measure | R, ms | snb, ms | R / snb | Gain, {threads} threads | Largest difference |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, table, measures in tables():
        values = np.ascontiguousarray(table)
        for measure in measures:
            theirs, expected = time_r(values, measure)
            result = pairwise(values, measure, threads)
            ours, alone = time_snb(values, measure, 1)
            _, threaded = time_snb(values, measure, threads)
            print(
                f"| {name} ({values.shape[1]} x {len(values)}) | {measure} | {1e3 * theirs:.3f} | "
                f"{1e3 * ours:.3f} | {theirs / ours:.1f} | {alone / threaded:.1f} | "
                f"{np.abs(result - expected).max():.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
