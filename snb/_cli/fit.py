"""Select features and fit a model."""

from __future__ import annotations

import argparse
import contextlib
import json
from collections.abc import Iterator

from snb._cli import sampling, training
from snb._cli.output import check_output
from snb._cli.scheduler import connected, sent_to_workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="MODEL", help="save the model to this JSON file")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--no-diagnostics",
        dest="diagnostics",
        action="store_false",
        help="save only what prediction and explanation need: no search, no levels of unused columns",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="cv: read and count the rows on this Dask scheduler's workers"
    )
    training.add_data_arguments(parser)
    training.add_model_arguments(parser)


@contextlib.contextmanager
def _training_rows(args: argparse.Namespace) -> Iterator[sampling.Rows]:
    """The table, which may come in pieces, with the cluster and the temporary files that those need."""
    from snb._io.streaming import Streaming
    from snb._runtime.threads import thread_count

    if args.scheduler is not None and args.method != "cv":
        raise ValueError("--scheduler needs --method cv")
    if args.scheduler is not None and args.time is not None:
        raise ValueError("--scheduler does not apply to --time, which sorts all rows in one process")
    if args.method != "cv" or args.time is not None:
        yield training.training_data(args)
        return
    streaming = Streaming(thread_count(args.jobs), for_fit=True)
    with streaming.cleanup:
        if args.scheduler is not None:
            streaming.client = streaming.cleanup.enter_context(connected(args.scheduler))
        rows = training.training_data(args, streaming)
        yield rows if args.scheduler is None or rows.pieces is not None else sent_to_workers(rows, streaming)


def run(args: argparse.Namespace) -> None:
    from snb._model.search_record import chosen_measures

    check_output(args.output, args.data)
    model = training.estimator(args, random_state=args.seed, n_jobs=args.jobs, verbose=None)
    with _training_rows(args) as rows:
        sampling.fit_rows(training.with_kept(model, args, rows.X), rows)
    if args.output:
        model.save(args.output, diagnostics=args.diagnostics)
    if not args.json:
        print(model.summary())
        return
    result = {
        "method": args.method,
        "target": rows.y.name,
        "classes": model.classes_.tolist(),
        "n_rows": rows.n_rows,
        "n_features": model.n_features_in_,
        "selected_features": model.selected_features_,
        "pairs": [list(term.features) for term in model.terms_ if len(term.features) == 2],
        "scores": {
            name: None if value != value else value for name, value in chosen_measures(model.search_).items()
        },
    }
    print(json.dumps(result, indent=2))
