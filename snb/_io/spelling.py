"""How numbers, booleans and missing values are spelled."""

from __future__ import annotations

import re
import unicodedata

MISSING_WORDS = frozenset({"NA", "?", "NaN", "nan", "#N/A", "<NA>"})
MISSING_NUMBERS = frozenset({"na", "nan", "n/a", "n.a.", "null", "\\n", "."})  # elsewhere these are levels
BOOLEANS = {"true": True, "false": False}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{group} '\u2019])\d{{3}}(?:(?P=mark)\d{{3}})*(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}|inf|infinity)", re.IGNORECASE | re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(text: str, decimal: str) -> float | None:
    """The correctly rounded value of a number written with this decimal mark, or None."""
    if not text.isascii():  # full-width digits, non-breaking spaces and the typeset minus; but 10² is no 102
        if any(unicodedata.category(char) == "No" for char in text):
            return None
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    match = _NUMBER[decimal].fullmatch(text.strip())
    if match is None:
        return None
    digits = match[0].replace(match["mark"], "") if match["mark"] else match[0]
    return float(digits.replace(",", "."))


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_word(text: str) -> bool:
    """Whether a cell is neither a number nor a way to leave one out."""
    text = text.strip()
    return not (not text or text in MISSING_WORDS or text.lower() in MISSING_NUMBERS or is_number(text))
