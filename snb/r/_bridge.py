"""Reaching a real R through rpy2, or saying why that cannot be done and what mends it."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.metadata
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from snb._runtime.interrupts import blocked, deferred


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is not there. The message has the command that mends it."""


def scripts_folder() -> Path:
    """The R scripts: inside an installed wheel, or beside the package in a checkout."""
    here = Path(__file__).resolve().parent
    return here / "_scripts" if (here / "_scripts").is_dir() else here.parents[1] / "r_reference"


def r_version() -> tuple[int, int] | None:
    """The major and minor version of the R that rpy2 would start, if there is one."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=Path(home, "bin") if home else None)
    if program is None:
        return None
    banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"version (\d+)\.(\d+)", banner.stdout + banner.stderr)
    return (int(found[1]), int(found[2])) if found else None


def rpy2_requirement(version: tuple[int, int]) -> str:
    """The rpy2 for a version of R: 3.6 calls functions that R has had only since 4.5."""
    return "rpy2>=3.6" if version >= (4, 5) else "rpy2==3.5.17"


def _quoted(path: str) -> str:
    return f'"{path}"' if " " in path else path


@contextlib.contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """rpy2 installs `signal.default_int_handler` as it starts R; make that the handler now in place."""
    default = signal.default_int_handler
    vars(signal)["default_int_handler"] = signal.getsignal(signal.SIGINT) or default
    try:
        yield
    finally:
        vars(signal)["default_int_handler"] = default


@functools.cache
def _start() -> Any:
    """`rpy2.robjects`, or the diagnosis. R can be started only once in a process."""
    version = r_version()
    if version is None and os.environ.get("R_HOME"):
        return f"R_HOME is {os.environ['R_HOME']}, which holds no working R; run: unset R_HOME"
    if version is None:
        return "R is not on the PATH; install it, on Debian with: apt-get install r-base-core r-base-dev"
    pip = f"{_quoted(sys.executable)} -m pip"
    mend = f'{pip} install "{rpy2_requirement(version)}"'
    try:
        installed = importlib.metadata.version("rpy2")
    except importlib.metadata.PackageNotFoundError:
        return f"rpy2 is not installed; run: {mend}"
    # From 3.6 rpy2 is three packages that share a folder, and a cached build may be for another R.
    mend = f"{pip} uninstall -y rpy2 rpy2-rinterface rpy2-robjects && {mend} --no-cache-dir"
    logger = logging.getLogger("rpy2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # its own account of a mismatch would come before the diagnosis
    try:
        with _keeping_ctrl_c():
            return importlib.import_module("rpy2.robjects")
    except Exception as error:  # a mismatch raises cffi's own error, not ImportError
        cause = str(error).partition("\n")[0]
        return f"rpy2 {installed} does not start with R {version[0]}.{version[1]} ({cause}); run: {mend}"
    finally:
        logger.setLevel(level)


def connect(packages: Iterable[str] = ()) -> Any:
    """`rpy2.robjects`, with R started and `packages` known to be installed."""
    with blocked():  # R cannot be started a second time, so its start is not cut short
        robjects = _start()
    if isinstance(robjects, str):
        raise RUnavailableError(robjects)
    base = sys.modules["rpy2.rinterface"].baseenv
    with deferred():
        absent = [name for name in packages if not base["system.file"](package=name)[0]]
    if absent:
        installer = scripts_folder() / "install_packages.R"
        raise RUnavailableError(f'R lacks {", ".join(absent)}; run: Rscript "{installer}" {" ".join(absent)}')
    return robjects


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C stop the R code called in the block, and raise KeyboardInterrupt once R has returned.

    While R runs, Python runs only in the callback by which R polls for events. rpy2 stops R if the body of
    that callback raises KeyboardInterrupt, but Python would raise it on entry, where it is dropped.
    """
    callbacks: Any = importlib.import_module("rpy2.rinterface_lib.callbacks")
    process_events, write_error, told = callbacks.processevents, callbacks.consolewrite_warnerror, False
    with deferred() as pressed:

        def poll() -> None:
            nonlocal told
            if pressed() and not told:  # once, so that R can run its on.exit code
                told = True
                callbacks.consolewrite_warnerror = lambda text: None  # R prints a blank line as it stops
                raise KeyboardInterrupt
            process_events()

        callbacks.processevents = poll
        try:
            yield
        finally:
            callbacks.processevents, callbacks.consolewrite_warnerror = process_events, write_error
