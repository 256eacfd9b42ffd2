"""A column's cells as numbers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.spelling import (
    MISSING_WORDS,
    PERCENT_SIGNS,
    POINT_CURRENCIES,
    Spelling,
    is_number,
    is_placeholder,
    mask_of,
    parse_booleans,
    parse_number,
    split_amount,
)
from snb._io.request import Request, option
from snb._io.sheet import Column, Sheet
from snb._runtime.arrays import Mask
from snb._runtime.options import listed

WORDS_SHOWN = 3
_WORD_LENGTH_SHOWN = 30
_EVIDENCE_CELLS = 200  # distinct cells that are enough to tell a column's decimal mark or unit
_STRAY_WORDS = 10  # with this many more words than numbers, a column is no evidence of a decimal mark


@dataclass
class Numbers:
    values: NDArray[Any]  # (rows,): NaN where missing or a word
    is_word: Mask  # (rows,)
    words: list[str]  # the distinct ones
    spelling: Spelling
    notes: list[str] = field(default_factory=list)  # to give if the column is taken as numeric
    mixed_units: str | None = None  # why amounts in it cannot be compared


def shown_words(words: list[str]) -> str:
    cut = [re.sub(rf"(?s)(.{{{_WORD_LENGTH_SHOWN}}}).+", r"\1...", word) for word in words[:WORDS_SHOWN]]
    return listed(cut + words[WORDS_SHOWN:], WORDS_SHOWN)


def placeholder_notes(column: Column, is_missing: Mask, sheet: Sheet, request: Request) -> list[str]:
    """A note on the distinct cells such as "-" and "n/a" that were read as missing."""
    found = set(filter(is_placeholder, compress(column.tidied, is_missing.tolist())))
    found -= {*MISSING_WORDS, *request.na_values}
    if not found:
        return []
    rows = sheet.where(column.cells.rows(mask_of(found.__contains__, column.tidied)), column)
    return [f"read {listed(sorted(found), WORDS_SHOWN)} as missing in column {column.name!r}, {rows}"]


def decimal_votes(texts: Iterable[str]) -> tuple[Counter[str], str | None]:
    """How many cells need each decimal mark, and a cell such as 1,234 whose value depends on it."""
    votes: Counter[str] = Counter()
    doubtful, n_words = None, 0
    for text in texts:
        number = split_amount(text).number
        point, comma = parse_number(number, "."), parse_number(number, ",")
        if point is None and comma is None:
            n_words += 1
        elif point is None or comma is None:
            votes["," if point is None else "."] += 1
        elif point != comma:
            doubtful = doubtful or text
        if max(votes.total(), n_words) >= _EVIDENCE_CELLS:
            break
    return (Counter() if n_words > _STRAY_WORDS + votes.total() else votes), doubtful


def _units(words: list[str]) -> Counter[str]:
    """How many of a column's words are amounts in each unit; none if its first words have no amount."""
    if not any(split_amount(word).unit for word in words[:_EVIDENCE_CELLS]):
        return Counter()
    return Counter(unit for number, unit in map(split_amount, words) if unit and is_number(number))


class NumberReader:
    """Reads the columns of one sheet, whose decimal marks are evidence for each other."""

    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request = sheet, request

    @cached_property
    def _sheet_mark(self) -> str | None:
        """The decimal mark, if some column needs one and no column needs the other."""
        needed = {self.sheet.decimal} - {None}
        for column in self.sheet.untyped_text():
            text = "".join(column.tidied)
            needed.update(mark for mark in decimal_votes(column.tidied)[0] if mark in text)
        return needed.pop() if len(needed) == 1 else None

    def _decimal(self, column: Column) -> tuple[str | None, str | None]:
        """The column's decimal mark if it can be told, and a cell that the column's own leave in doubt."""
        if self.request.decimal:
            return self.request.decimal, None
        text, learned = "".join(column.tidied), self.request.spelling
        if "," not in text and ("." not in text or self.sheet.sep == "," or self._sheet_mark == "."):
            return ".", None
        votes, doubtful = decimal_votes(column.tidied)
        if votes:
            return ("," if votes[","] > votes["."] else "."), None
        if doubtful is None:
            return ".", None
        if self._sheet_mark:
            return self._sheet_mark, doubtful
        if learned.decimal == "," or learned.has_thousands:
            return learned.decimal, None
        if "," not in doubtful or split_amount(doubtful).unit in POINT_CURRENCIES:
            return ".", doubtful
        return ("," if self.sheet.sep == ";" else None), doubtful

    def _parsed(self, column: Column, values: NDArray[Any]) -> Numbers:
        """A column that came as numbers."""
        spelling = self.request.spelling
        if spelling.missing_numbers and (is_code := np.isin(values, spelling.missing_numbers)).any():
            values = np.where(is_code, np.nan, values)
        numbers = Numbers(values, np.zeros(len(values), dtype=bool), [], spelling)
        if column.is_untyped and self.sheet.decimal == ",":
            numbers.spelling = replace(spelling, decimal=",")
            if not self.request.decimal:
                numbers.notes.append("read commas as decimal marks")
        return numbers

    def read(self, column: Column, *, booleans: bool = False) -> Numbers:
        """The numbers and the words of a column; with `booleans`, TRUE is 1."""
        if column.numbers is not None:
            return self._parsed(column, column.numbers)
        texts, (decimal, doubtful) = column.tidied, self._decimal(column)
        spelling = replace(self.request.spelling, decimal=decimal or ".")
        if decimal == "." and "," in "".join(texts):
            spelling = replace(spelling, has_thousands=True)
        values, is_word = spelling.numbers(texts)
        mixed_units, notes = None, []
        if units := _units(list(compress(texts, is_word.tolist()))):
            unit = units.most_common(1)[0][0]
            if len(units) > 1:
                mixed_units = f"mixes amounts in {listed(units)}"
            elif unit in PERCENT_SIGNS and np.nan_to_num(values).any():  # 0.5 may be 50% or 0.5%
                mixed_units = f"mixes amounts in {unit!r} with plain numbers"
            else:
                spelling, had_unit = replace(spelling, unit=unit), is_word
                values, is_word = spelling.numbers(texts)
                i = int(np.argmax(had_unit & ~is_word))
                notes.append(
                    f"read column {column.name!r} as numbers in {unit}: {texts[i]!r} is {values[i]:.15g}"
                )
        if booleans and is_word.any():
            values = np.where(is_word, parse_booleans(texts), values)
            is_word &= np.isnan(values)
        notes += placeholder_notes(column, np.isnan(values) & ~is_word, self.sheet, self.request)
        word_rows = column.cells.rows(is_word)
        if doubtful and column.count(word_rows) < column.count(~word_rows):
            notes.append(self._settled(column, doubtful, decimal))
        elif decimal == "," and not self.request.decimal:
            notes.append("read commas as decimal marks")
        words = list(compress(texts, is_word.tolist()))
        if len(words) <= _EVIDENCE_CELLS:  # cells that differed only by spaces count once
            words = list(dict.fromkeys(words))
        return Numbers(
            np.append(values, np.nan)[column.cells.codes], word_rows, words, spelling, notes, mixed_units
        )

    def _settled(self, column: Column, doubtful: str, decimal: str | None) -> str:
        """A note on how a cell such as 1,234 was read; an error if nothing tells."""
        if decimal is None:
            rows = self.sheet.where(column.cells.rows(mask_of(doubtful.__eq__, column.tidied)), column)
            raise ValueError(
                f"column {column.name!r} has {doubtful!r} in {rows}, whose comma may mark decimals or "
                f"thousands; give the decimal mark, ',' or '.', with {option('decimal')}"
            )
        value = parse_number(split_amount(doubtful).number, decimal)
        return f"read {doubtful!r} in column {column.name!r} as {value:.15g}; see {option('decimal')}"

    def accept(self, column: Column, numbers: Numbers) -> NDArray[Any]:
        """The values of a column that must be numeric."""
        role = "numeric in the model" if self.request.for_model else "numeric"
        if numbers.mixed_units:
            raise ValueError(
                f"column {column.name!r} is {role} but {numbers.mixed_units}; convert them to one"
            )
        if numbers.is_word.any():
            advice = f"mend the file, or mark missing values with {option('na_values')}"
            if not self.request.for_model:
                advice += f"; if it holds levels, list it in {option('categorical')}"
            raise ValueError(
                f"column {column.name!r} is {role} but has {shown_words(numbers.words)} "
                f"in {self.sheet.where(numbers.is_word, column)}; {advice}"
            )
        for note in numbers.notes:
            self.request.note(note)
        if (infinite := np.isinf(numbers.values)).any():
            self.request.note(f"column {column.name!r} is infinite in {self.sheet.where(infinite, column)}")
        return numbers.values
