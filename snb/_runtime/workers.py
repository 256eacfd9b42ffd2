"""The processes that run folds, here or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import joblib

from snb._runtime.interrupts import blocked, deferred
from snb._runtime.threads import thread_count


def start_workers(n_jobs: int | None) -> None:
    """Start the processes that joblib will reuse, so that Ctrl-C reaches only this one, which stops them.

    A terminal sends Ctrl-C to every process of a command, and a worker that got it would print a traceback.
    """
    if thread_count(n_jobs) == 1 or os.name != "posix":
        return
    with deferred():
        # Starting these two helper processes unblocks the signal, so they have to be running already.
        with contextlib.suppress(ImportError):
            from multiprocessing.resource_tracker import ensure_running as start_tracker

            from joblib.externals.loky.backend.resource_tracker import ensure_running as start_loky_tracker

            start_tracker()
            start_loky_tracker()
        with blocked():
            joblib.Parallel(n_jobs=n_jobs)([joblib.delayed(os.getpid)()])


@contextlib.contextmanager
def on_dask() -> Iterator[None]:
    """Send joblib's tasks to the current Dask client, however small its cluster."""
    with joblib.parallel_config(backend="dask"):
        dask_backend: Any = type(joblib.parallel.get_active_backend()[0])

    class NeverLocal(dask_backend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # joblib runs the tasks in this process if a backend reports one thread.
            return max(2, int(super().effective_n_jobs(n_jobs)))

    with joblib.parallel_config(backend=NeverLocal()):
        yield
