"""The arguments of repeated cross-validation, and where its folds run."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import Any

from snb._cli.scheduler import connected


class _StoreRuns(argparse.Action):
    """Stores --runs, and that it was given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        namespace.runs, namespace.has_runs = values, True


def add_fold_arguments(parser: argparse.ArgumentParser, runs: int) -> None:
    group = parser.add_argument_group("cross-validation")
    group.add_argument(
        "--runs",
        metavar="N",
        type=int,
        default=runs,
        action=_StoreRuns,
        help=f"repetitions (default: {runs}; 1 with --time)",
    )
    parser.set_defaults(has_runs=False)
    group.add_argument("--folds", metavar="N", type=int, default=10, help="folds a run (default: 10)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run the folds on this Dask scheduler")


def fold_count(folds: Any) -> str:
    """The runs and folds of a result, such as "10 x 10"."""
    return f"{folds['run'].nunique()} x {folds['fold'].nunique()}"


@contextlib.contextmanager
def fold_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the options for `evaluate`, with joblib sent to the Dask scheduler if one was given."""
    if args.time is not None and args.has_runs and args.runs != 1:
        raise ValueError(
            "--runs does not apply to --time, which splits the rows in one way only; see --folds"
        )
    options = {"runs": args.runs, "folds": args.folds, "random_state": args.seed, "n_jobs": args.jobs}
    if args.scheduler is None:
        yield options
        return
    import joblib

    with connected(args.scheduler), joblib.parallel_config(backend="dask"):
        yield options
