"""Write a report on a saved model, and on new rows if given, as one HTML file."""

from __future__ import annotations

import argparse

from snb._cli.new_rows import add_row_arguments, new_rows
from snb._cli.output import check_output, emit
from snb._cli.scorecard import add_scale_arguments, scale


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument("-o", "--output", metavar="HTML", help="write to this file, not to stdout")
    parser.add_argument("--title", default="Model report", metavar="TEXT", help="the page's heading")
    add_scale_arguments(parser)
    add_row_arguments(parser)


def run(args: argparse.Namespace) -> None:
    import snb
    from snb._model.fitted import bayes_model

    check_output(args.output, args.model, args.data, may_print=True)
    model = snb.load(args.model)
    X, y = new_rows(args, bayes_model(model, "a report"))
    emit(snb.export.to_html(model, X, y, title=args.title, **scale(args)), args.output)
