"""Numbers and text as R source that is ASCII, and means the same on every platform and in every locale."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from fractions import Fraction

_WIDTH = 110
_LONGEST_STRING = 200  # R's console takes lines of 4,096 bytes, and an escape is up to 10
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


@functools.lru_cache(maxsize=4096)
def number(value: float) -> str:
    """R can misread a decimal by its last bit, but it reads integers and hexadecimal exactly, and divides
    with correct rounding. So 5.55 is written 555/100."""
    if not math.isfinite(value):
        return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    whole, _, decimals = repr(value).partition(".")
    if decimals.isdigit() and len(whole + decimals) <= 12:
        return f"{int(whole + decimals)}/{10 ** len(decimals)}"
    ratio = Fraction(value).limit_denominator(10**6)
    if abs(ratio.numerator) < 10**9 and ratio.numerator / ratio.denominator == value:
        return f"{ratio.numerator}/{ratio.denominator}"
    return value.hex()


def _escaped(character: str) -> str:
    code = ord(character)
    if character in _ESCAPES or 32 <= code < 127:
        return _ESCAPES.get(character, character)
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def string(text: str) -> str:
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text):
        raise ValueError(f"{text!r} has a character that R's text cannot hold; rename it and fit again")
    if len(text) <= _LONGEST_STRING:
        return f'"{"".join(map(_escaped, text))}"'
    pieces = (text[start : start + _LONGEST_STRING] for start in range(0, len(text), _LONGEST_STRING))
    return call("paste0", map(string, pieces))


def indented(code: str) -> str:
    return "  " + code.replace("\n", "\n  ")


def call(function: str, arguments: Iterable[str], *, one_a_line: bool = False) -> str:
    """A call on one line if it fits, and otherwise wrapped between its arguments."""
    lines: list[str] = []
    for argument in arguments:
        if lines and not one_a_line and len(lines[-1]) + len(argument) < _WIDTH - 25:
            lines[-1] += f", {argument}"
        else:
            lines.append(argument)
    body = ",\n".join(lines)
    return f"{function}(\n{indented(body)}\n)" if "\n" in body else f"{function}({body})"


def numbers(values: Iterable[float]) -> str:
    items = [number(float(value)) for value in values]
    return call("c", items) if items else "numeric(0)"


def strings(texts: Iterable[str]) -> str:
    items = [string(text) for text in texts]
    return call("c", items) if items else "character(0)"


def logical(value: bool) -> str:
    return "TRUE" if value else "FALSE"
