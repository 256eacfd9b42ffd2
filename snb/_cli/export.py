"""Write a saved model as a base-R script or as SQL."""

from __future__ import annotations

import argparse

from snb._cli.output import check_output, emit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file from snb fit -o")
    parser.add_argument("-o", "--output", metavar="SCRIPT", help="write to this file, not to stdout")
    parser.add_argument(
        "--to", type=str.lower, choices=("r", "sql"), default="r", help="the language (default: r)"
    )
    sql = parser.add_argument_group("with --to sql")
    sql.add_argument("--dialect", metavar="NAME", help="sqlite (the default), duckdb or postgres")
    sql.add_argument("--table", metavar="NAME", help="the table or view to read (default: data)")
    sql.add_argument("--schema", metavar="NAME", help="the database schema that holds it")
    sql.add_argument(
        "--copy", action="append", metavar="COL", help="a column to put first, such as a key; may be repeated"
    )


def run(args: argparse.Namespace) -> None:
    import snb.export
    from snb.export._file.envelope import read_stand_in

    check_output(args.output, args.model, may_print=True)
    given = {name: getattr(args, name) for name in ("dialect", "table", "schema", "copy")}
    options = {name: value for name, value in given.items() if value is not None}
    if options and args.to != "sql":
        raise ValueError(f"--{next(iter(options))} needs --to sql")
    model = read_stand_in(args.model)
    emit(snb.export.to_sql(model, **options) if args.to == "sql" else snb.export.to_r(model), args.output)
