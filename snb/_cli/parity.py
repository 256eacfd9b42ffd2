"""Run each stage in R and in snb on a table; exit with status 1 if they differ."""

from __future__ import annotations

import argparse

from snb._cli import training


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        help="give R about this long, leaving out rows, columns or subsets; it can take hours otherwise",
    )
    training.add_data_arguments(parser)
    group = parser.add_argument_group("the search")
    group.add_argument(
        "--scoring", metavar="M", default="accuracy", help="as for snb fit (default: accuracy)"
    )
    group.add_argument("--constraint", metavar="C", action="append", help="as for snb fit; may be repeated")
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the random seed (default: 0)")


def run(args: argparse.Namespace) -> int:
    from snb.r import parity
    from snb.r._bridge import RUnavailableError

    X, y, *_ = training.training_data(args)
    try:
        report = parity(
            X,
            y,
            scoring=args.scoring,
            constraints=args.constraint,
            random_state=args.seed,
            time_limit=args.time_limit,
        )
    except RUnavailableError as error:
        raise ValueError(str(error)) from None
    return 0 if report.identical else 1
