"""The `snb` command: arguments and printing only.

Each command is a module with `configure(parser)` and `run(args)`. They import the numeric stack inside
`run`, so that help is instant.
"""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from snb._cli.console import notices, one_line
from snb._cli.streams import Outlet, guarded_streams
from snb._runtime.interrupts import insisting
from snb._version import __version__

_COMMANDS = ("fit", "predict", "evaluate", "compare", "scorecard", "plot", "report", "export", "parity")
_INTERRUPTED = 130  # as a shell reports Ctrl-C
_OBJECTS_PER_COLLECTION = 100_000  # at Python's default, a tenth of the imports' time goes on garbage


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


def _run(argv: Sequence[str] | None, out: Outlet) -> int:
    name = "snb"
    try:
        try:
            args = _parser().parse_args(argv)
        finally:
            if out.failure:  # argparse drops an error in printing the help
                raise out.failure
        name = f"snb {args.command}"
        with notices():
            return args.run(args) or 0
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        return 141
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError as error:
        cause = f"out of memory: {error}"
    except (ValueError, ImportError) as error:
        cause = str(error)
    print(f"{name}: error: {one_line(cause)}", file=sys.stderr)
    return 2


def _silence_resource_trackers() -> None:
    """joblib's helper process removes the locks that stopped workers leave, and would warn that it did.

    It does so after this process has ended, so only its environment can tell it not to.
    """
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))


def _prepare_exit(status: int) -> None:
    """Python takes a moment to shut down. Neither Ctrl-C nor half-stopped work may print a traceback then."""
    gc.freeze()  # spares a last search of every library's objects for cycles
    if status == _INTERRUPTED:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; without `argv`, as the whole program. A user's mistake gets one line and status 2."""
    if argv is None:
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        _silence_resource_trackers()
    with guarded_streams() as (out, err):
        try:
            # Libraries that are cut short complain, which tells the user nothing.
            with insisting(on_press=lambda: setattr(err, "muted", True)):
                status = _run(argv, out)
        except KeyboardInterrupt:
            status = _INTERRUPTED
        if status == _INTERRUPTED:
            err.muted = False
            print("\nsnb: interrupted" if err.isatty() else "snb: interrupted", file=sys.stderr)
            err.muted = True
        if argv is None:
            _prepare_exit(status)
    return status
