"""Predict classes with a saved model, as CSV."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Collection, Container
from typing import Any

from snb._cli import training
from snb._cli.csv_text import CsvWriter
from snb._cli.output import STDOUT, check_csv_output, emitting
from snb._cli.table_options import table_options

_CELLS_A_SCORE = 4  # the room that predicting takes for each class or reason of a row


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument("--proba", action="store_true", help="add each class's probability")
    parser.add_argument(
        "--reasons", type=int, metavar="N", help="add the N strongest reasons for each prediction"
    )
    parser.add_argument(
        "--copy",
        action="append",
        default=[],
        metavar="A,B",
        help="columns to copy to the output, such as an identifier",
    )
    parser.add_argument("-o", "--output", metavar="CSV", help="write to this file, not to stdout")
    parser.add_argument(
        "--verbatim", action="store_true", help="write cells such as =A1 without a protective apostrophe"
    )
    training.add_source_arguments(parser)


def _load(args: argparse.Namespace) -> tuple[Any, str]:
    """The model and its estimator's name. The estimator itself would take a second to import."""
    from snb._model.model import Discretization, Model
    from snb._runtime.options import whole_number
    from snb.export._file.envelope import read_file

    contents = read_file(args.model)
    model, kind = contents.model, contents.estimator
    if isinstance(model, Discretization):
        raise ValueError(f"{args.model} holds a fitted {kind}, which does not predict")
    if args.reasons is not None:
        whole_number("--reasons", args.reasons)
        if not isinstance(model, Model):
            raise ValueError(f"--reasons needs one of snb's naive Bayes models, not a {kind}")
    return model, kind


def _answers(model: Any, kind: str, X: Any, args: argparse.Namespace) -> list[tuple[str, Any]]:
    """The output's own columns for some rows, each with its name."""
    import numpy as np

    from snb._data.levels import level_text, plain
    from snb._model.linear import LinearModel, linear_scores
    from snb._model.scores import class_scores, decide, highest, predictor, read_values
    from snb._rcompat.probabilities import posteriors

    if isinstance(model, LinearModel):
        from scipy.special import softmax

        values = read_values(model.schema, model.columns, X, kind)
        scores = linear_scores(model, values, len(X))
        predicted, probabilities = highest(scores, model.factor_order), softmax(scores, axis=1)
    else:
        values = predictor(model).read(X, kind)
        scores = class_scores(model, values, len(X))
        predicted, probabilities = decide(model, scores), posteriors(scores) if args.proba else scores
    labels = np.array([level_text(plain(label)) for label in model.classes], dtype=object)
    columns = [("prediction", labels[predicted].tolist())]
    if args.proba:
        columns += [(f"prob_{label}", each) for label, each in zip(labels, probabilities.T, strict=True)]
    if args.reasons is not None:
        from snb._model.reasons import reasons

        columns += [
            (name, each.tolist()) for name, each in reasons(model, values, X.index, args.reasons).items()
        ]
    return columns


def _new_rows(model: Any, args: argparse.Namespace, streaming: Any) -> Any:
    from snb._io.choosing import as_sheet, copy_columns
    from snb._io.readers import NewRows, read_in_batches

    if bundled := training.example(args):
        X = bundled[0]
        return NewRows([(X, copy_columns(as_sheet(X), args.copy))], len(X))
    # A model fitted on an array has no names, so its file needs every column, as x0, x1, ...
    needed = model.columns if model.schema.named else range(len(model.schema.names))
    return read_in_batches(
        args.data, model.schema, needed, args.copy, streaming=streaming, **table_options(args)
    )


def _header(copied: Collection[str], own: Collection[str]) -> list[str]:
    if repeated := [name for name in copied if name in own]:
        raise ValueError(
            f"--copy would give the output the column {repeated[0]!r} twice; rename it in the file"
        )
    return [*copied, *own]


def _warn_once(doubts: dict[str, str], settled: Container[str], given: set[str]) -> None:
    from snb._data.doubts import warn

    for topic, message in doubts.items():
        if topic not in settled and topic not in given:
            given.add(topic)
            warn(message)


def run(args: argparse.Namespace) -> None:
    from snb._data.doubts import gathering
    from snb._io.large_matching import positions_among
    from snb._io.streaming import Streaming
    from snb._runtime.progress import bar

    check_csv_output(args.output, args.data, args.model, may_print=True)
    model, kind = _load(args)
    n_scores = len(model.classes) + (0 if args.reasons is None else len(model.terms) + args.reasons)
    streaming = Streaming(least_width=_CELLS_A_SCORE * n_scores)
    writer, first_row, given = CsvWriter(verbatim=args.verbatim), 0, set[str]()
    is_on_screen = args.output in (None, STDOUT) and sys.stdout.isatty()  # where a bar would break the lines
    with streaming.cleanup:
        batches, n_rows, settled = _new_rows(model, args, streaming)
        with (
            emitting(args.output) as write,
            bar(n_rows, "predicting", "row", False if is_on_screen else None) as progress,
        ):
            for X, copies in batches:
                with gathering() as doubts, positions_among(range(first_row, n_rows)):
                    names, columns = zip(*_answers(model, kind, X, args), strict=True)
                _warn_once(doubts, settled, given)
                if not first_row:
                    write(writer.line(_header(copies, names)))
                for lines in writer.lines([*copies.values(), *columns]):
                    write(lines)
                first_row += len(X)
                progress.update(len(X))
