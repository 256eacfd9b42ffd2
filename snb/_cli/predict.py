"""Predict classes with a saved model, as CSV."""

from __future__ import annotations

import argparse

from snb._cli import training
from snb._cli.output import check_output, csv_text, emit
from snb._cli.table_options import table_options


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


def run(args: argparse.Namespace) -> None:
    import snb
    from snb._data.levels import level_text, plain
    from snb._io import read_for_model
    from snb._io.choosing import as_sheet, copy_columns
    from snb._model.fitted import bayes_model
    from snb._runtime.options import whole_number

    check_output(args.output, args.data, args.model)
    model = snb.load(args.model)
    if not hasattr(model, "predict"):
        raise ValueError(f"{args.model} holds a fitted {type(model).__name__}, which does not predict")
    if args.reasons is not None:
        whole_number("--reasons", args.reasons)
        bayes_model(model, "--reasons")
    schema = model.model_.schema
    if bundled := training.example(args):
        X, copies = bundled[0], copy_columns(as_sheet(bundled[0]), args.copy)
    else:
        # A model fitted on an array has no names, so its file needs every column, as x0, x1, ...
        needed = model.model_.columns if schema.named else range(len(schema.names))
        X, copies = read_for_model(args.data, schema, needed, args.copy, **table_options(args))
    texts = {label: level_text(plain(label)) for label in model.classes_}
    header, columns = ["prediction"], [[texts[label] for label in model.predict(X)]]
    if args.proba:
        header += [f"prob_{text}" for text in texts.values()]
        columns += model.predict_proba(X).T.tolist()
    if args.reasons is not None:
        reasons = model.reasons(X, args.reasons)
        header += reasons.columns.tolist()
        columns += reasons.to_numpy().T.tolist()
    if repeated := [name for name in copies if name in header]:
        raise ValueError(
            f"--copy would give the output the column {repeated[0]!r} twice; rename it in the file"
        )
    rows = zip(*copies.values(), *columns, strict=True)
    emit(csv_text([*copies, *header], rows, verbatim=args.verbatim), args.output)
