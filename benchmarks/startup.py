"""First use, later use and Ctrl-C, on fresh copies of the package: python -m benchmarks.startup"""

from __future__ import annotations

import argparse
import compileall
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import snb
from benchmarks.timing import describe_machine, duration, heading, once, ratio, row

_PROJECT = Path(snb.__file__).parents[1]
_SNB = ("-m", "snb")
_FIT = (*_SNB, "fit", "--example", "breast_cancer")
_LATER_RUNS = 3  # of which the quickest is shown


def _python_fit(estimator: str, rows: int, columns: int) -> tuple[str, ...]:
    data = f"snb.datasets.make_blocks({rows}, {columns}, random_state=0)"
    return "-c", f"import snb; snb.{estimator}(random_state=0).fit(*{data})"


_FIRST = {
    "`snb fit`": _FIT,
    "`snb fit --method cv`": (*_FIT, "--method", "cv"),
    "`SparseNB.fit`, 5,000 x 40": _python_fit("SparseNB", 5000, 40),
    "`SparseNBCV.fit`, 5,000 x 40": _python_fit("SparseNBCV", 5000, 40),
    "`SparseNB.fit`, 200,000 x 50": _python_fit("SparseNB", 200_000, 50),
    "`SparseNBCV.fit`, 200,000 x 50": _python_fit("SparseNBCV", 200_000, 50),
    "`SparseNB.fit`, 2,000 x 649": _python_fit("SparseNB", 2000, 649),
    "`SparseNB.fit`, 1,000,000 x 20": _python_fit("SparseNB", 1_000_000, 20),
}
_LATER = {
    "`snb fit`": (*_FIT, "-o", "model.json"),
    "`snb fit --method cv`": (*_FIT, "--method", "cv"),
    "`snb predict --proba`": (*_SNB, "predict", "model.json", "rows.csv", "--proba"),
    "`snb export`": (*_SNB, "export", "model.json"),
    "`snb --help`": (*_SNB, "--help"),
}


def _install(project: Path, folder: Path) -> Path:
    """As pip leaves it: with Python's bytecode, and without machine code."""
    for part in ("snb", "r_reference"):
        shutil.copytree(project / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(folder, quiet=1)
    snb.datasets.load_example("breast_cancer")[0].to_csv(folder / "rows.csv", index=False)
    return folder


def _start(folder: Path, *arguments: str) -> subprocess.Popen[str]:
    environment = {key: value for key, value in os.environ.items() if key != "SNB_COMPILE"}
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _seconds(folder: Path, arguments: tuple[str, ...]) -> float:
    began, process = time.perf_counter(), _start(folder, *arguments)
    said = process.communicate()[1]
    if process.returncode:
        raise SystemExit(said)
    return time.perf_counter() - began


def _first(folder: Path, arguments: tuple[str, ...]) -> float:
    shutil.rmtree(folder / "cache", ignore_errors=True)
    return _seconds(folder, arguments)


def _later(folder: Path, arguments: tuple[str, ...]) -> float:
    return min(_seconds(folder, arguments) for _ in range(_LATER_RUNS))


def _interruption(folder: Path, jobs: int) -> float:
    process = _start(folder, *_SNB, "evaluate", "--example", "wine", "--runs", "9999", "--jobs", str(jobs))
    time.sleep(10)
    process.send_signal(signal.SIGINT)
    return once(process.communicate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="PATH", help="a checkout of another version to time")
    other = parser.parse_args().against
    if other is not None and not (other / "snb").is_dir():
        parser.error(f"{other} has no folder snb")
    describe_machine()
    with tempfile.TemporaryDirectory() as name:
        projects = [_PROJECT] if other is None else [_PROJECT, other]
        folders = [_install(project, Path(name, str(i))) for i, project in enumerate(projects)]
        for title, commands, timer in (("First after installing", _FIRST, _first), ("Later", _LATER, _later)):
            heading(title, "Time", *([] if other is None else ["Other version", "Ratio"]))
            for label, arguments in commands.items():
                times = [timer(folder, arguments) for folder in folders]
                row(label, *map(duration, times), *(ratio(times[0] / each) for each in times[1:]))
        heading("Ctrl-C to exit", "Time")
        for jobs in (1, 2):
            row(f"`snb evaluate --jobs {jobs}`", duration(_interruption(folders[0], jobs)))


if __name__ == "__main__":
    main()
