"""The processes that run folds, here or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import Any

import joblib

from snb._runtime.interrupts import blocked, deferred


def _start_trackers() -> None:
    """Starting these two helper processes unblocks Ctrl-C, so they have to be running before the workers."""
    with deferred(), contextlib.suppress(ImportError):
        from multiprocessing.resource_tracker import ensure_running as start_tracker

        from joblib.externals.loky.backend.resource_tracker import ensure_running as start_loky_tracker

        start_tracker()
        start_loky_tracker()


def run_tasks(tasks: Iterable[Any], n_jobs: int | None) -> Iterator[Any]:
    """The results of joblib's `delayed` tasks, in order. Under Dask they all run on the cluster."""
    backend = joblib.parallel.get_active_backend()[0]
    with contextlib.ExitStack() as stack:
        if hasattr(backend, "client"):
            # joblib would run the tasks in this process if the cluster said that it has one thread.
            threads = backend.effective_n_jobs
            backend.effective_n_jobs = lambda n_jobs: max(2, threads(n_jobs))
            stack.callback(vars(backend).pop, "effective_n_jobs", None)
        elif os.name == "posix" and joblib.effective_n_jobs(n_jobs) > 1:
            # A terminal sends Ctrl-C to the workers too, and each would print a traceback. They are started
            # with it blocked, so that it reaches only this process, which stops them.
            _start_trackers()
            stack.enter_context(blocked())
        return joblib.Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
