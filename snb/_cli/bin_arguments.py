"""The arguments that shape a feature's bins: --max-bins, --monotone and --special-values."""

from __future__ import annotations

import argparse
import re
from typing import Any

_DIRECTION = "increasing|decreasing|auto"
_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CODES = rf"{_NUMBER}(?:,{_NUMBER})*"


def add_bin_arguments(group: Any) -> None:
    group.add_argument("--max-bins", metavar="N", type=int, help="cv: the most bins of a feature")
    group.add_argument(
        "--monotone",
        metavar="auto|A:DIRECTION",
        action="append",
        help="cv: how the last class's probability moves with a feature, as "
        "A:increasing,B:decreasing,C:auto; auto alone is for every ordered feature",
    )
    group.add_argument(
        "--special-values",
        metavar="CODES|A:CODES",
        action="append",
        help="cv: codes that get bins of their own, in every column of numbers (--special-values=-9,-8) or "
        "in one (--special-values age:-9,-8)",
    )


def _by_column(texts: list[str], value: str, usage: str) -> list[tuple[str, str]]:
    """Each column and its `value` in texts such as "a:1,b:2". A name may hold commas and colons."""
    entry, found = re.compile(rf"(.+?)[:=]({value})(?:,|\Z)", re.DOTALL), []
    for text in texts:
        if not text or entry.sub("", text):
            raise ValueError(f"{usage}, not {text!r}")
        found += entry.findall(text)
    return found


def _monotone(texts: list[str]) -> str | dict[str, str]:
    if texts == ["auto"]:
        return "auto"
    directions: dict[str, str] = {}
    usage = "--monotone must be auto alone, or directions as A:increasing,B:decreasing,C:auto"
    for name, direction in _by_column(texts, _DIRECTION, usage):
        if directions.setdefault(name, direction) != direction:
            raise ValueError(f"--monotone gives {name!r} two directions")
    return directions


def _special_values(texts: list[str]) -> list[float] | dict[str, list[float]]:
    are_alone = [re.fullmatch(_CODES, text) for text in texts]
    if all(are_alone):
        return [float(code) for text in texts for code in text.split(",")]
    codes: dict[str, list[float]] = {}
    usage = "--special-values must be either numbers alone, as -9,-8, or numbers by column, as age:-9,-8"
    by_column = [text for text, is_alone in zip(texts, are_alone, strict=True) if not is_alone]
    for name, text in _by_column(by_column, _CODES, usage):
        codes.setdefault(name, []).extend(map(float, text.split(",")))
    if any(are_alone):
        raise ValueError(f"{usage}; the two forms cannot be mixed, so name a column for every code")
    return codes


def bin_options(args: argparse.Namespace) -> dict[str, Any]:
    """The estimator's options; None for those not given."""
    return {
        "max_bins": args.max_bins,
        "monotone": args.monotone and _monotone(args.monotone),
        "special_values": args.special_values and _special_values(args.special_values),
    }
