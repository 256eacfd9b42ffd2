"""A large table as the pieces that `SparseNBCV` is fitted on."""

from __future__ import annotations

from collections.abc import Collection, Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from snb._data.pieces import Piece, Pieces
from snb._io.choosing import unlabelled_rows
from snb._io.digest import Sorting
from snb._io.inference import Typed, as_frame, columns_named, infer_columns
from snb._io.large import LargeSheet, Part, has_every_cell, sorting_for
from snb._io.readings import Reading
from snb._io.request import Request
from snb._io.sheet import Sheet
from snb._io.source import naming


def _sorting(sheet: Sheet, label: str, roles: Mapping[str, str], request: Request) -> Sorting:
    names = {label, roles.get("--groups"), *columns_named(sheet, request.categorical, "categorical")}
    return sorting_for(sheet, request, [column for column in sheet.columns if column.name in names])


def survey(
    sheet: LargeSheet, label: str, skipped: Container[str], roles: Mapping[str, str], request: Request
) -> None:
    """Give the sheet the digests of the columns that training reads."""
    sorting = _sorting(sheet, label, roles, request)
    sheet.survey([c for c in sheet.columns if c.name not in skipped or c.name in roles.values()], sorting)
    others = {column.name for column in sheet.columns if column.name in skipped or has_every_cell(column)}
    with suppress(ValueError):  # typing all the columns raises it again, or an earlier column's
        typed = infer_columns(sheet, label, replace(request, notes=[]), others)
        levelled = (name for name, each in typed.items() if isinstance(each.values, pd.Categorical))
        sheet.list_levels([sheet.find(name)[0] for name in levelled], sorting)


@dataclass(frozen=True)
class _Labelled:
    """The rows of a part that have a class."""

    part: Part
    target: Reading

    def read(self, positions: Sequence[int], textual: Collection[int]) -> Sheet:
        read = sorted({*positions, self.target.position})
        piece = self.part.read(read, textual)
        columns = dict(zip(read, piece.columns, strict=True))
        is_missing = np.asarray(pd.isna(self.target.values(columns[self.target.position])))
        piece.columns = [columns[j] for j in positions]
        return piece.with_rows(~is_missing) if is_missing.any() else piece


def labelled_parts(sheet: LargeSheet, label: str, request: Request) -> LargeSheet:
    """The sheet without the rows that have no class."""
    sheet.survey(sheet.find(label), _sorting(sheet, label, {}, request))
    is_missing, typed = unlabelled_rows(sheet, label, request)
    target = Reading.of(sheet.find(label)[0], *typed, sheet, request)
    return replace(
        sheet,
        columns=[replace(column, tally=None) for column in sheet.columns],
        n_rows=sheet.find(label)[0].count(~is_missing),
        parts=[_Labelled(part, target) for part in sheet.parts],
    )


@dataclass(frozen=True)
class _Plan:
    """How every part of a table is read."""

    source: str
    features: dict[str, Reading]
    label: str
    target: Reading
    roles: dict[str, Reading]
    textual: frozenset[int]
    attrs: dict[Any, Any]

    def load(self, part: Part, names: Sequence[str] | None = None) -> Piece:
        wanted = self.features if names is None else set(names)
        features = {name: reading for name, reading in self.features.items() if name in wanted}
        positions = sorted(
            {each.position for each in (*features.values(), self.target, *self.roles.values())}
        )
        with naming(self.source):
            piece = part.read(positions, self.textual)
            columns = dict(zip(positions, piece.columns, strict=True))
            data = {name: each.values(columns[each.position]) for name, each in features.items()}
            roles = {flag: each.values(columns[each.position]) for flag, each in self.roles.items()}
            y = pd.Series(self.target.values(columns[self.target.position]), name=self.label)
        weights, groups = roles.get("--weights"), roles.get("--groups")
        return Piece(
            as_frame(data, self.attrs, piece.n_rows),
            y,
            None if weights is None else weights.astype(np.float64),
            None if groups is None else np.asarray(groups),
        )


def training_pieces(
    source: str,
    sheet: LargeSheet,
    typed: Mapping[str, Typed],
    label: str,
    roles: Mapping[str, tuple[str, Typed]],
    attrs: dict[Any, Any],
    request: Request,
) -> Pieces:
    """The pieces, from the `typed` digests, and each role's column and typed digest by its flag."""
    columns = {column.name: column for column in sheet.columns}
    features = {name: Reading.of(columns[name], *each, sheet, request) for name, each in typed.items()}
    target = features.pop(label)
    by_flag = {flag: Reading.of(columns[name], *each, sheet, request) for flag, (name, each) in roles.items()}
    # What was asked for as levels is parsed once, as text, and not as numbers first.
    as_text = {each.position for each in (*features.values(), target) if each.is_of_levels}
    plan = _Plan(source, features, label, target, by_flag, frozenset(sheet.textual | as_text), attrs)
    return Pieces([partial(plan.load, part) for part in sheet.parts], sheet.streaming.client is not None)
