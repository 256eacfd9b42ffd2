"""The processes that run folds, here or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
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


def run_tasks(tasks: Iterable[Any], n_jobs: int | None) -> Iterator[Any]:
    """The results of joblib's `delayed` tasks, in order. Under Dask they all run on the cluster."""
    backend = joblib.parallel.get_active_backend()[0]
    with contextlib.ExitStack() as stack:
        if hasattr(backend, "client"):
            # joblib would run the tasks in this process if the cluster said that it has one thread.
            threads = backend.effective_n_jobs
            backend.effective_n_jobs = lambda n_jobs: max(2, threads(n_jobs))
            stack.callback(vars(backend).pop, "effective_n_jobs", None)
        return joblib.Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
