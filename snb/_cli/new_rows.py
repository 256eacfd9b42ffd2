"""The DATA of a command that judges a saved model."""

from __future__ import annotations

import argparse
from typing import Any

from snb._cli import training
from snb._cli.table_options import table_options


def add_row_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--target", metavar="COL", help="the class column of DATA (default: the one that holds the classes)"
    )
    training.add_source_arguments(parser)


def new_rows(args: argparse.Namespace, model: Any, *, with_classes: bool = True) -> tuple[Any, Any]:
    """The rows of DATA or `--example` for a `Model`, and their labels; None for what is not there."""
    from snb._io.readers import read_for_model, read_with_classes

    if args.data is None and (args.target is not None or table_options(args)):
        raise ValueError("--target and the options for reading a file need DATA")
    if args.data is None and args.example is None:
        return None, None
    if bundled := training.example(args):
        return bundled
    schema, options = model.schema, table_options(args)
    needed = model.columns if schema.named else range(len(schema.names))
    if not with_classes:
        return read_for_model(args.data, schema, needed, **options)[0], None
    from snb._data.labels import Classes

    X, numbers = read_with_classes(
        args.data, schema, needed, Classes(model.classes).values, args.target, **options
    )
    return X, None if numbers is None else model.classes[numbers]
