"""Reproduce the paper's tables and figures. An interrupted command goes on where it stopped."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.paper import constraints, correlated_pair, dependence, real_data, simulation
from benchmarks.paper.pieces import gather
from snb._runtime.files import write_whole
from snb._runtime.optional import require
from support import paper_data

_EXPERIMENTS = {
    module.__name__.rpartition(".")[2]: module
    for module in (correlated_pair, dependence, constraints, simulation, real_data)
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("data", metavar="DATA_FOLDER", help="the data sets, with their datasets.json")
    parser.add_argument(
        "--only", action="append", choices=_EXPERIMENTS, help="one experiment; may be repeated"
    )
    parser.add_argument("--runs", metavar="N", type=int, default=10, help="runs of ten folds (default: 10)")
    parser.add_argument(
        "--output",
        metavar="FOLDER",
        type=Path,
        default=Path("results/paper"),
        help="(default: results/paper)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    os.environ["SNB_DATA"] = args.data
    if not paper_data.available():
        parser.error(f"{args.data} has no datasets.json")
    if args.runs < 1:
        parser.error(f"--runs must be at least 1, not {args.runs}")
    try:
        require("matplotlib", "drawing the figures")
        for name in args.only or _EXPERIMENTS:
            module = _EXPERIMENTS[name]
            with threadpool_limits(1):  # idle BLAS threads spin, which would count as CPU time
                results = gather(module.pieces(args.runs), args.output / "pieces" / name)
            text = f"## {str(module.__doc__).rstrip('.')}\n\n{module.report(results, args.output)}"
            write_whole(args.output / f"{name}.md", text)
            print(text, flush=True)
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    except (OSError, ImportError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
