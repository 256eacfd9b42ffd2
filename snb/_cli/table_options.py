"""The flags that override what is inferred from a data file."""

from __future__ import annotations

import argparse
from typing import Any

_SWITCH = {"action": argparse.BooleanOptionalAction}
_COLUMNS = {"action": "append", "metavar": "A,B"}
_FLAGS: dict[str, dict[str, Any]] = {
    "--categorical": {**_COLUMNS, "help": "columns to read as categories"},
    "--numeric": {**_COLUMNS, "help": "columns to read as numbers"},
    "--sep": {"metavar": "CHAR", "help": "the separator: one character, tab or space"},
    "--decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "--encoding": {"metavar": "NAME", "help": "the text encoding, such as cp1250 or gbk"},
    "--skip": {"type": int, "metavar": "N", "help": "the number of lines above the table"},
    "--header": {**_SWITCH, "help": "whether the first row holds the column names"},
    "--row-names": {**_SWITCH, "help": "whether the first column holds row names, to be dropped"},
    "--na": {
        "action": "append",
        "dest": "na_values",
        "metavar": "TEXT",
        "help": "a further cell to read as missing; may be repeated",
    },
    "--no-default-na": {
        "action": "store_false",
        "dest": "default_na",
        "help": "read NA and ? as levels in categorical columns",
    },
    "--date-format": {"metavar": "PATTERN", "help": "how dates are written, such as %%d/%%m/%%Y"},
    "--name": {"metavar": "NAME", "help": "the sheet of a workbook, or the object in an R file"},
}


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data file (inferred unless given)")
    for flag, settings in _FLAGS.items():
        group.add_argument(flag, default=None, **settings)


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of the readers, which split "A,B" once they know the names."""
    keywords = (settings.get("dest", flag[2:].replace("-", "_")) for flag, settings in _FLAGS.items())
    return {keyword: value for keyword in keywords if (value := getattr(args, keyword)) is not None}
