"""The `snb` command: arguments and printing only.

Each command is a module with `configure(parser)` and `run(args)`. They import the numeric stack inside
`run`, so that help is instant.
"""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from snb._cli.console import notices, one_line
from snb._version import __version__

_COMMANDS = ("fit", "predict", "evaluate", "compare", "plot", "export", "parity")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="snb", description="Sparse naive Bayes: small models that can be explained.")
    parser.add_argument("--version", action="version", version=f"snb {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"snb._cli.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gets one line and status 2."""
    args = _parser().parse_args(argv)
    try:
        with notices():
            status = args.run(args) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("snb: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError as error:
        cause = f"out of memory: {error}"
    except (ValueError, ImportError) as error:
        cause = str(error)
    print(f"snb {args.command}: error: {one_line(cause)}", file=sys.stderr)
    return 2
