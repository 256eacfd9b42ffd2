"""A large table as batches of rows for a fitted model."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snb._data.dates import dates_from_seconds, durations_from_seconds
from snb._data.numbers import DATE, ColumnType
from snb._data.ordered import read_ordered, warn_of_fractions
from snb._data.schema import Schema
from snb._data.spelling import PERCENT_SIGNS
from snb._data.unseen import read_levels, usual_rate
from snb._io.choosing import as_written
from snb._io.digest import joined
from snb._io.inference import columns_named
from snb._io.large import LargeSheet, sorting_for
from snb._io.matching import (
    Matched,
    as_levels,
    as_times,
    as_trained,
    match_columns,
    matched_frame,
    needed_columns,
    request_for,
)
from snb._io.readings import Reading
from snb._io.request import Request
from snb._io.sheet import QUOTED_NA, Cells, Column, Sheet, Tally

Batch = tuple[pd.DataFrame, dict[str, list[str]]]
"""Rows for the model's schema to read, and the text of the copied columns."""

_Read = Callable[[Column], Any]


@contextmanager
def positions_among(rows: Any) -> Iterator[None]:
    """Make an error about the position of one of some `rows` give its position in the whole table."""
    try:
        yield
    except ValueError as error:
        message = re.sub(r"(?<= at position )\d+(?=$|, )", lambda found: str(rows[int(found[0])]), str(error))
        raise ValueError(message) from None


def _level_reader(whole: Column, levels: Sequence[Any], request: Request) -> _Read:
    quotes_na = QUOTED_NA in whole.cells.texts  # which makes a bare NA missing in every piece

    def read(column: Column) -> Any:
        if quotes_na and QUOTED_NA not in column.cells.texts:
            column = replace(column, text=Cells(column.cells.codes, [*column.cells.texts, QUOTED_NA]))
        return as_levels(column, levels, request)

    return read


def _time_reader(whole: Column, name: str, learned: ColumnType, sheet: Sheet, request: Request) -> _Read:
    """For text or numbers that the schema reads as times. It tells their format or their unit from all that
    it is given, so each piece goes with the digest."""

    def seconds_of(column: Column) -> Any:
        values = as_times(column, learned, sheet, request).values
        with positions_among(column.tally.rows if column.tally else range(len(values))):
            return read_ordered(values, learned, f"column {name!r}")

    def read(column: Column) -> Any:
        seconds = seconds_of(joined([whole, column]))[n_before:]
        if learned.kind != DATE:
            return durations_from_seconds(seconds)
        times = dates_from_seconds(seconds)
        return times if learned.zone is None else times.tz_localize("UTC")

    n_before = len(seconds_of(whole))
    return read


def _copied(whole: Column | None, column: Column) -> list[str]:
    """Times are all written with as many digits as any of them needs, so they go with their digest."""
    if whole is None or whole.times is None:
        return as_written(column)
    return as_written(joined([whole, column]))[len(whole.times) :]


class Batches:
    """The rows of a large table, typed as `match_frame` would type the whole.

    Making it raises the errors and gives the notes and warnings. `settled` lists the topics of those warnings
    that the model would give again for each batch, or give falsely.
    """

    def __init__(
        self,
        sheet: LargeSheet,
        schema: Schema,
        columns: Sequence[int],
        copied: Sequence[str],
        request: Request,
    ) -> None:
        self.n_rows, self.settled = sheet.n_rows, set[str]()
        self._copies = {name: sheet.find(name)[0].position for name in columns_named(sheet, copied, "--copy")}
        self._wholes = self._copied_digests(sheet)
        self._sheet = sheet = as_trained(sheet, schema)
        names = [schema.names[j] for j in columns]
        needed = needed_columns(sheet, names)
        are_levels = [schema.levels[j] is not None for j in columns]
        levelled = {column.position for column, is_level in zip(needed, are_levels, strict=True) if is_level}
        codes = (code for j in columns for code in schema.type_of(j).spelling.missing)
        sorting = sorting_for(sheet, request, [c for c in needed if c.position in levelled], codes)
        sheet.survey(needed, sorting)
        sheet.list_levels([column for column in sheet.columns if column.position in levelled], sorting)
        self._matched = match_columns(sheet, schema, columns, request)
        self._readers = {
            name: (whole.position, self._reader(whole, schema, j, request))
            for j, name, whole in zip(columns, names, needed_columns(sheet, names), strict=True)
        }
        ordered = {column.position for column in needed} - levelled
        self._textual = sheet.textual | (levelled | set(self._copies.values())) - ordered

    def _copied_digests(self, sheet: LargeSheet) -> dict[int, Column]:
        typed = [c for c in sheet.columns if c.position in self._copies.values() and not c.is_untyped]
        first = sheet.parts[0].read([column.position for column in typed], ()).columns if typed else []
        own = replace(sheet, columns=[column for column in first if column.times is not None])
        own.survey(own.columns)
        return {column.position: column for column in own.columns}

    def _reader(self, whole: Column, schema: Schema, j: int, request: Request) -> _Read:
        name, levels, learned = schema.names[j], schema.levels[j], schema.type_of(j)
        (values, spelling), label = self._matched[name], f"column {name!r}"
        request = request_for(learned.spelling, request).for_pieces()
        if levels is not None:
            if whole.tally is not None and whole.tally.has_every_cell:
                rate = usual_rate(len(levels), schema.n_rows)
                read_levels(values, levels, learned.spelling, rate, label, whole.tally.weights)
                self.settled.add(f"unseen in {label}")
            return _level_reader(whole, levels, request)
        if spelling is None:
            return _time_reader(whole, name, learned, self._sheet, request)
        if learned.spelling.unit in PERCENT_SIGNS and spelling.unit is None and values.dtype.kind == "f":
            warn_of_fractions(values, values, learned, label)
            self.settled.add(f"fractions in {label}")
        return Reading.of(whole, values, spelling, self._sheet, request).values

    def __iter__(self) -> Iterator[Batch]:
        positions = sorted({*self._copies.values(), *(position for position, _ in self._readers.values())})
        first_row = 0
        for part in self._sheet.parts:
            piece = part.read(positions, self._textual)
            if not piece.n_rows:
                continue
            rows = Tally(first_row + np.arange(piece.n_rows), piece.lines, np.ones(piece.n_rows, np.int64))
            columns = {column.position: replace(column, tally=rows) for column in piece.columns}
            matched = {
                name: Matched(read(columns[position]), self._matched[name].spelling)
                for name, (position, read) in self._readers.items()
            }
            copies = {name: _copied(self._wholes.get(j), columns[j]) for name, j in self._copies.items()}
            yield matched_frame(matched, piece.n_rows), copies
            first_row += piece.n_rows
