"""First use, later use and Ctrl-C, on a fresh copy of the package: python -m benchmarks.startup"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import snb
from benchmarks.timing import describe_machine, duration, heading, once, row


def _install(folder: Path, *, read_only: bool) -> None:
    shutil.copytree(Path(snb.__file__).parent, folder / "snb", ignore=shutil.ignore_patterns("__pycache__"))
    if read_only:  # a file in the cache folder's place stops even root from writing there
        for package in list(folder.rglob("__init__.py")):
            package.with_name("__pycache__").touch()


def _start(folder: Path, *arguments: str) -> subprocess.Popen[str]:
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-m", "snb", *arguments],
        cwd=folder,
        env=environment | {"XDG_CACHE_HOME": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _report(label: str, folder: Path, *arguments: str) -> None:
    began, process = time.perf_counter(), _start(folder, *arguments)
    said = process.communicate()[1]
    if process.returncode:
        raise SystemExit(said)
    row(label, duration(time.perf_counter() - began), "yes" if "compiling" in said else "no")


def main() -> None:
    describe_machine()
    heading("Command", "Time", "Says that it compiles")
    for read_only in (False, True):
        with tempfile.TemporaryDirectory() as name:
            folder, where = Path(name), ", read-only install" * read_only
            _install(folder, read_only=read_only)
            for which in ("first", "second"):
                _report(f"{which} `snb fit`{where}", folder, "fit", "--example", "breast_cancer")
            if not read_only:
                _report("`snb --help`", folder, "--help")
                for jobs in ("1", "2"):
                    process = _start(
                        folder, "evaluate", "--example", "wine", "--runs", "9999", "--jobs", jobs
                    )
                    time.sleep(10)
                    process.send_signal(signal.SIGINT)
                    row(
                        f"Ctrl-C to exit, `snb evaluate --jobs {jobs}`",
                        duration(once(process.communicate)),
                        "",
                    )


if __name__ == "__main__":
    main()
