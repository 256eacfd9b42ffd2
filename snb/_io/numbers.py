"""A column's cells as numbers."""

from __future__ import annotations

import io
import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from snb._io.request import Request, option
from snb._io.sheet import BREAK, Column, Sheet, tidy
from snb._io.spelling import BOOLEANS, MISSING_NUMBERS, MISSING_WORDS, parse_number
from snb._runtime.arrays import Floats, Mask
from snb._runtime.options import listed

_SWAP = str.maketrans(",.", ".,")
_EVIDENCE_CELLS = 200
_LONG = 500  # characters, below which calling pandas costs more than it saves
_CELLS = {"na_values": ["", "NA", "?"], "keep_default_na": False}
# From 3.1 pandas always rounds correctly, and deprecates asking for it.
_ROUNDING = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}


class Numbers(NamedTuple):
    values: Floats  # NaN where missing or a word
    is_word: Mask
    words: list[str]  # the distinct ones
    notes: list[str]  # to give if the column is taken as numeric


def _readings(column: Column) -> tuple[Counter[str], str | None]:
    """How many cells need each decimal mark, and a cell such as 1,234 whose value depends on it."""
    votes: Counter[str] = Counter()
    doubtful, words = None, 0
    for text in column.distinct()[1]:
        point, comma = parse_number(text, "."), parse_number(text, ",")
        if point is None and comma is None:
            words += 1
        elif point is None or comma is None:
            votes["," if point is None else "."] += 1
        elif point != comma:
            doubtful = doubtful or tidy(text)
        if max(votes.total(), words) >= _EVIDENCE_CELLS:
            break
    return (Counter() if words > 10 + votes.total() else votes), doubtful


def _plain(text: str) -> Floats | None:
    """The quick way through a long column of nothing but bare numbers, NA and ?."""
    if len(text) < _LONG or not text.isascii():
        return None
    data = text.encode()
    if data.translate(None, b"0123456789.+-eENA?\0"):
        return None
    lines = io.BytesIO(data.replace(b"\0", b"\n") + b"\n")
    try:
        frame = pd.read_csv(lines, names=[0], dtype=np.float64, skip_blank_lines=False, **_CELLS, **_ROUNDING)
    except ValueError:
        return None
    return np.asarray(frame[0])


class NumberReader:
    """Reads the columns of one sheet, whose decimal marks are evidence for each other."""

    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request = sheet, request
        self.declared = {
            value for word in request.na_values if (value := parse_number(word, ".")) is not None
        }
        self.blanks = {"", *MISSING_WORDS, *request.na_values}

    def _proven(self, mark: str) -> bool:
        candidates = (column for column in self.sheet.columns if column.text and mark in column.text)
        return any(_readings(column)[0][mark] for column in candidates)

    @cached_property
    def _has_commas(self) -> bool:
        return self._proven(",")

    @cached_property
    def _has_points(self) -> bool:
        return self._proven(".")

    @property
    def _has_only_points(self) -> bool:
        return self._has_points and not self._has_commas

    def _decimal(self, column: Column) -> tuple[str, str | None]:
        """The column's decimal mark, and a cell that leaves it open if none of its own settles it."""
        if self.request.decimal:
            return self.request.decimal, None
        text = BREAK.join(column.levels) if column.text is None else column.text
        if "," not in text and ("." not in text or self.sheet.sep == "," or self._has_only_points):
            return ".", None
        votes, doubtful = _readings(column)
        if votes:
            return ("," if votes[","] > votes["."] else "."), None
        if doubtful is None:
            return ".", None
        if self._has_points != self._has_commas:
            return ("," if self._has_commas else "."), doubtful
        if "," not in doubtful:
            return ".", doubtful
        return ("," if self.sheet.sep == ";" else ""), doubtful

    def _spelled(self, column: Column, decimal: str, booleans: bool) -> Numbers:
        codes, found = column.distinct()
        texts = [tidy(text) for text in found]
        values = np.full(len(texts) + 1, np.nan)
        is_word, is_absent = np.zeros((2, len(values)), dtype=bool)
        for i, text in enumerate(texts):
            if text in self.blanks:
                continue
            if (value := parse_number(text, decimal)) is not None:
                values[i] = value
            elif booleans and text.lower() in BOOLEANS:
                values[i] = BOOLEANS[text.lower()]
            else:
                (is_absent if text.lower() in MISSING_NUMBERS else is_word)[i] = True
        notes = []
        if is_absent[codes].any():
            absent = listed([texts[i] for i in np.flatnonzero(is_absent)], 3)
            notes.append(
                f"read {absent} as missing in column {column.name!r}, {self.sheet.where(is_absent[codes])}"
            )
        words = list(dict.fromkeys(texts[i] for i in np.flatnonzero(is_word)))
        return Numbers(values[codes], is_word[codes], words, notes)

    def read(self, column: Column, *, booleans: bool = False) -> Numbers:
        """The numbers and the words of a column; with `booleans`, TRUE is 1."""
        no_words = np.zeros(self.sheet.n_rows, dtype=bool)
        if column.numbers is not None:
            result = Numbers(column.numbers, no_words, [], [])
        else:
            decimal, doubtful = self._decimal(column)
            text = column.text.translate(_SWAP) if column.text and decimal == "," else column.text
            values = None if text is None else _plain(text)
            if values is None:
                result = self._spelled(column, decimal or ".", booleans)
            else:
                result = Numbers(values, no_words, [], [])
            if doubtful and result.is_word.mean() < 0.5:
                self._settle(column, doubtful, decimal, result.notes)
            elif decimal == "," and not self.request.decimal:
                result.notes.append("read commas as decimal marks")
        if self.declared:
            result = result._replace(
                values=np.where(np.isin(result.values, [*self.declared]), np.nan, result.values)
            )
        return result

    def _settle(self, column: Column, doubtful: str, decimal: str, notes: list[str]) -> None:
        if not decimal:
            raise ValueError(
                f"column {column.name!r} has {doubtful!r} in {self._rows_of(column, doubtful)}, whose comma "
                f"may mark decimals or thousands; give the decimal mark, ',' or '.', with {option('decimal')}"
            )
        notes.append(
            f"read {doubtful!r} in column {column.name!r} as {parse_number(doubtful, decimal):.15g}; "
            f"see {option('decimal')}"
        )

    def _rows_of(self, column: Column, text: str) -> str:
        codes, texts = column.distinct()
        return self.sheet.where(np.isin(codes, [i for i, cell in enumerate(texts) if tidy(cell) == text]))

    def accept(self, column: Column, numbers: Numbers) -> Floats:
        """The values of a column that must be numeric."""
        if numbers.is_word.any():
            role, advice = "numeric", f"mend the file, or mark missing values with {option('na_values')}"
            if self.request.for_model:
                role += " in the model"
            else:
                advice += f"; if it holds levels, list it in {option('categorical')}"
            words = listed([re.sub(r"(?s)(.{30}).+", r"\1...", word) for word in numbers.words], 3)
            raise ValueError(
                f"column {column.name!r} is {role} but has {words} "
                f"in {self.sheet.where(numbers.is_word)}; {advice}"
            )
        for note in numbers.notes:
            self.request.note(note)
        if (infinite := np.isinf(numbers.values)).any():
            self.request.note(f"column {column.name!r} is infinite in {self.sheet.where(infinite)}")
        return numbers.values
