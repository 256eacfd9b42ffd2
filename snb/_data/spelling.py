"""How numbers, amounts, booleans and missing values are spelled in text.

The functions on lists take a column's distinct cells, with no spaces around them. They leave the loop over
cells to `map`, as a column can have a million distinct ones.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from snb._data.dates import Times, parse_times
from snb._runtime.arrays import Floats, Mask

ATTRIBUTE = "snb_spelling"
MISSING_WORDS = frozenset({"NA", "?", "NaN", "nan", "#N/A", "<NA>"})
# In lower case. These are missing among numbers and dates, and levels elsewhere.
PLACEHOLDERS = frozenset(
    {"na", "nan", "nat", "n/a", "n.a.", "null", "\\n", ".", "-", "--", "\u2013", "\u2014"}
)
BOOLEANS = {"true": True, "false": False}
PERCENT_SIGNS = ("%", "‰")
POINT_CURRENCIES = ("$", "US$", "USD", "£", "GBP", "¥", "₹")  # written with a decimal point at home

_CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|TRY|BRL|MXN|ZAR"
)
_CURRENCY = rf"(?:US|AU|CA|NZ|HK|MX|NT|[ACRS])?\$|[¢£¥฿\u20a0-\u20c0]|{_CURRENCY_CODES}|zł|Kč|Ft|kr\.?|Rs\.?"
_AMOUNT = re.compile(
    rf"(?P<sign>[+-]?) ?(?:(?P<before>{_CURRENCY}|%) ?)?(?P<bracket>\()?"
    rf"(?P<digits>[+-]?[\d.,](?:[\d.,' \u2019]*\d)?|-)(?(bracket)\))(?: ?(?P<after>{_CURRENCY}|[%‰]))?"
)
_GROUP_MARKS = {".": ", '\u2019", ",": ". '\u2019"}  # what parts thousands, by the decimal mark


def _number_pattern(decimal: str) -> re.Pattern[str]:
    thousands = rf"(?P<mark>[{_GROUP_MARKS[decimal]}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    grouped = rf"[1-9]\d{{0,2}}{thousands}(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}|inf|infinity)", re.IGNORECASE | re.ASCII)


_NUMBER = {decimal: _number_pattern(decimal) for decimal in ".,"}
_AS_PYTHON = {decimal: str.maketrans(decimal, ".", marks) for decimal, marks in _GROUP_MARKS.items()}


def mask_of(test: Callable[[str], object], texts: Sequence[str]) -> Mask:
    """Which of the texts pass a test."""
    return np.fromiter(map(test, texts), dtype=bool, count=len(texts))


def _plain_digits(text: str) -> str:
    """Full-width digits, non-breaking spaces and the typeset minus as ASCII; 10² does not become 102."""
    if text.isascii() or any(unicodedata.category(char) == "No" for char in text):
        return text
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def parse_number(text: str, decimal: str) -> float | None:
    """The correctly rounded value of a number written with this decimal mark, or None."""
    match = _NUMBER[decimal].fullmatch(_plain_digits(text).strip())
    return None if match is None else float(match[0].translate(_AS_PYTHON[decimal]))


def parse_numbers(texts: Sequence[str], decimal: str) -> Floats:
    """`parse_number` of each text, with NaN for None."""
    if not all(map(str.isascii, texts)):
        texts = list(map(_plain_digits, texts))
    values = np.full(len(texts), np.nan)
    found = mask_of(_NUMBER[decimal].fullmatch, texts)
    if found.any():
        digits = "\n".join(compress(texts, found.tolist())).translate(_AS_PYTHON[decimal])
        values[found] = list(map(float, digits.split("\n")))
    return values


def parse_booleans(texts: Sequence[str]) -> Floats:
    """1 for TRUE and 0 for FALSE in any letter case, and NaN for other text."""
    return np.array([BOOLEANS.get(text.lower(), np.nan) for text in texts], dtype=np.float64)


class Amount(NamedTuple):
    number: str  # as written, but for the unit
    unit: str  # a currency or a percent sign; empty if the text is no amount


def split_amount(text: str) -> Amount:
    """Part "$1,000.50" or "10 %" into its number and unit. As in accounts, "($5)" is -5 and "$-" is 0."""
    plain = _plain_digits(text)
    in_brackets = plain.startswith("(") and plain.endswith(")")
    match = _AMOUNT.fullmatch(plain[1:-1] if in_brackets else plain)
    if match is None or bool(match["before"]) == bool(match["after"]):
        return Amount(text, "")
    unit = match["before"] or match["after"]
    if match["digits"] == "-":
        return Amount(text, "") if unit in PERCENT_SIGNS else Amount("0", unit)
    minus = "-" if in_brackets or match["bracket"] else ""
    return Amount(minus + match["sign"] + match["digits"], unit)


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_placeholder(text: str) -> bool:
    return text.lower() in PLACEHOLDERS


def is_word(text: str) -> bool:
    """Whether a cell is neither a number nor a way to leave one out."""
    text = text.strip()
    return not (not text or text in MISSING_WORDS or is_placeholder(text) or is_number(text))


@dataclass(frozen=True)
class Spelling:
    """How the text of one column was read. `asdict` gives JSON, which `Spelling(**fields)` takes back."""

    missing: tuple[str, ...] = ()  # further cells that are missing, such as "-999"
    default_missing: bool = True  # whether `MISSING_WORDS` are missing among levels too
    decimal: str = "."
    has_thousands: bool = False  # whether commas marked thousands, which settles what 1,234 is
    unit: str | None = None  # the currency or percent sign beside the numbers
    date_format: str | None = None  # as `parse_times` takes it

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", tuple(self.missing))  # JSON gives a list

    @property
    def missing_levels(self) -> frozenset[str]:
        """The cells that are missing in a categorical column."""
        return frozenset({"", *self.missing, *(MISSING_WORDS if self.default_missing else ())})

    @property
    def missing_numbers(self) -> list[float]:
        """The values of the missing codes: -999 also stands for -999.0."""
        values = (parse_number(text, ".") for text in self.missing)
        return [value for value in values if value is not None]

    def _unreadable(self, texts: Sequence[str], unread: Mask) -> Mask:
        """Those of the `unread` texts that do not stand for a missing value."""
        others = list(compress(texts, unread.tolist()))
        missing = self.missing_levels | MISSING_WORDS
        unreadable = unread.copy()
        is_placeholder = mask_of(PLACEHOLDERS.__contains__, list(map(str.lower, others)))
        unreadable[unread] = ~(mask_of(missing.__contains__, others) | is_placeholder)
        return unreadable

    def numbers(self, texts: Sequence[str]) -> tuple[Floats, Mask]:
        """The value of each text or NaN, and which texts are neither a number in this unit nor missing."""
        bare = texts
        if self.unit is not None:
            amounts = zip(texts, map(split_amount, texts), strict=True)
            bare = [amount.number if amount.unit == self.unit else text for text, amount in amounts]
        values = parse_numbers(bare, self.decimal)
        unreadable = self._unreadable(texts, np.isnan(values))
        if self.missing:
            values[np.isin(values, self.missing_numbers) | mask_of(self.missing.__contains__, texts)] = np.nan
        return values, unreadable

    def times(self, texts: Sequence[str]) -> tuple[Times, Mask]:
        """The date or duration of each text or NaT, and which texts are neither that nor missing."""
        values = parse_times(texts, self.date_format)
        unreadable = self._unreadable(texts, np.asarray(values.isna()))
        if self.missing:
            values = values.where(~mask_of(self.missing.__contains__, texts))
        return values, unreadable


def record_spellings(frame: pd.DataFrame, spellings: Mapping[str, Spelling]) -> None:
    """Keep what differs from the default in `frame.attrs`.

    It is one JSON string, as pandas deep-copies `attrs` at every operation and Parquet stores them as JSON.
    """
    default = asdict(Spelling())
    changes = {
        spelling: {field: value for field, value in asdict(spelling).items() if value != default[field]}
        for spelling in set(spellings.values())
    }
    frame.attrs[ATTRIBUTE] = json.dumps({name: changes[s] for name, s in spellings.items() if changes[s]})


def recorded_spellings(frame: pd.DataFrame) -> dict[str, Spelling]:
    """The spellings in `frame.attrs`. A column that is not among them has `Spelling()`."""
    return {name: Spelling(**fields) for name, fields in json.loads(frame.attrs.get(ATTRIBUTE, "{}")).items()}
