"""The kinds of `snb plot` that any naive Bayes model has."""

from __future__ import annotations

import argparse
from typing import Any

from snb._cli.new_rows import add_row_arguments, new_rows
from snb._runtime.pictures import new_figure

KINDS = ("effect", "waterfall", "calibration", "recalls")
_MOST_TERMS = 12  # in one picture
_FLAGS = {  # and the kinds that each is for
    "term": ("effect",),
    "row": ("waterfall",),
    "label": ("effect", "calibration", "recalls"),
    "target": ("calibration", "recalls"),
    "data": KINDS[1:],
    "example": KINDS[1:],
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--term",
        action="append",
        metavar="NAME",
        help=f"effect: may be repeated (default: the {_MOST_TERMS} strongest)",
    )
    parser.add_argument(
        "--row", type=int, metavar="N", help="waterfall: the row of DATA, from 1 (default: 1)"
    )
    parser.add_argument("--label", metavar="CLASS", help="effect, calibration, recalls: the class to draw")
    add_row_arguments(parser)


def check_flags(args: argparse.Namespace) -> None:
    for name, kinds in _FLAGS.items():
        if getattr(args, name) is not None and args.kind not in kinds:
            raise ValueError(f"{'DATA' if name == 'data' else '--' + name} needs --kind {' or '.join(kinds)}")
    if args.kind in KINDS[1:] and args.data is None and args.example is None:
        raise ValueError(f"--kind {args.kind} needs DATA or --example")


def _effects(estimator: Any, args: argparse.Namespace) -> Any:
    from snb import plot
    from snb._model.importance import class_shares, term_importance
    from snb.plot._effects import effect_size, find_term

    model = estimator.model_
    terms = [find_term(model, name) for name in args.term or ()]
    terms = (
        terms
        or sorted(model.terms, key=lambda term: -term_importance(term, class_shares(model)))[:_MOST_TERMS]
    )
    if not terms:
        raise ValueError("the model has no terms to draw")
    width, height = max(effect_size(model, term) for term in terms)
    columns = min(len(terms), 2)
    rows = -(-len(terms) // columns)
    figure = new_figure(width * columns, height * rows)
    for term, part in zip(terms, figure.subfigures(rows, columns, squeeze=False).flat, strict=False):
        plot.effect(estimator, term, label=args.label, ax=part.subplots())
    return figure


def draw(estimator: Any, args: argparse.Namespace) -> Any:
    """The figure of `args.kind`."""
    from snb import plot
    from snb._model.fitted import bayes_model
    from snb.plot._performance import SIZE

    model = bayes_model(estimator, f"the {args.kind} plot")
    if args.kind == "effect":
        return _effects(estimator, args)
    X, y = new_rows(args, model, with_classes=args.kind != "waterfall")
    if args.kind == "waterfall":
        row = 1 if args.row is None else args.row
        if not 1 <= row <= len(X):
            raise ValueError(f"--row must be from 1 to {len(X):,}, not {row}")
        figure = new_figure(8, 2.2 + 0.32 * min(len(model.terms), _MOST_TERMS))
        plot.waterfall(estimator, X, row - 1, ax=figure.subplots())
        return figure
    if y is None:
        raise ValueError(f"--kind {args.kind} needs the rows' classes; name their column with --target")
    figure = new_figure(*SIZE)
    getattr(plot, args.kind)(estimator, X, y, label=args.label, ax=figure.subplots())
    return figure
