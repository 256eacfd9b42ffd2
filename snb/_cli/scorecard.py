"""Print a saved model of two classes as whole-number points."""

from __future__ import annotations

import argparse
import sys
import textwrap
from typing import Any

from snb._cli.csv_text import csv_text
from snb._cli.output import check_csv_output, emit

_WIDTH = 100


def add_scale_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the scale of the card")
    group.add_argument("--points", type=float, default=600, metavar="N", help="the base score (default: 600)")
    group.add_argument(
        "--odds", type=float, default=50, metavar="N", help="the odds at that score (default: 50)"
    )
    group.add_argument(
        "--doubling",
        type=float,
        default=20,
        metavar="N",
        help="the points that double the odds (default: 20)",
    )
    group.add_argument(
        "--label", metavar="CLASS", help="the class that more points favour (default: the last)"
    )


def scale(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("points", "odds", "doubling", "label")}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument(
        "-o", "--output", metavar="CSV", help="write the card to this file, and its notes to stderr"
    )
    add_scale_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from snb._model.fitted import bayes_model
    from snb._model.scorecard import card_notes, rows_text, scorecard
    from snb._model.text import aligned, printable
    from snb.export._file.envelope import read_stand_in

    check_csv_output(args.output, args.model, may_print=True)
    card = scorecard(bayes_model(read_stand_in(args.model), "a scorecard"), **scale(args))
    notes = "\n".join(textwrap.fill(note, _WIDTH) for note in card_notes(card))
    if args.output is not None:
        cells = card.astype(object).where(card.notna(), None)
        emit(csv_text(list(card.columns), cells.itertuples(index=False)), args.output)
        print(notes, file=sys.stderr)
        return
    lines = [
        [printable(term), printable(label) if i else "", rows_text(rows), str(points)]
        for i, (term, label, rows, points) in enumerate(card.itertuples(index=False))
    ]
    print(notes, "", *aligned([list(card.columns), *lines], "<<>>"), sep="\n")
