"""Write a saved model as a base-R script."""

from __future__ import annotations

import argparse

from snb._cli.output import check_output, emit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument("-o", "--output", metavar="SCRIPT", help="write to this .R file, not to stdout")


def run(args: argparse.Namespace) -> None:
    import snb

    check_output(args.output, args.model)
    emit(snb.export.to_r(snb.load(args.model)), args.output)
