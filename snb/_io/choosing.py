"""The columns and rows that a command is asked to use, leave out or copy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from snb._io.inference import Typed, column_named, columns_named, infer_columns
from snb._io.request import Request
from snb._io.sheet import QUOTED_NA, Column, Sheet, plural
from snb._runtime.arrays import Mask


def _unwanted(sheet: Sheet, request: Request) -> set[str]:
    """The columns that `--drop` lists, and those that `--features` does not."""
    dropped = set(columns_named(sheet, request.dropped, "--drop"))
    if features := columns_named(sheet, request.features, "--features"):
        dropped |= {column.name for column in sheet.columns}.difference(features)
    return dropped


def choose_columns(sheet: Sheet, target: str | None, request: Request) -> tuple[str, set[str]]:
    """The name of the class's column, and the columns that are not to be read."""
    names, dropped = (
        [column.name for column in sheet.columns],
        columns_named(sheet, request.dropped, "--drop"),
    )
    if target is None:
        label = next((name for name in reversed(names) if name not in dropped), names[-1])
    else:
        label = column_named(sheet, str(target), "the target")
    if len(names) == 1:
        raise ValueError(f"the only column is {label!r}, so there are no features; is --sep needed?")
    for flag, chosen in (
        ("--drop", dropped),
        ("--features", columns_named(sheet, request.features, "--features")),
    ):
        if label in chosen:
            raise ValueError(
                f"{flag} lists the target {label!r}; leave it out, or name another with --target"
            )
    skipped = _unwanted(sheet, request) - {label}
    if len(skipped) == len(names) - 1:
        raise ValueError("no features are left after --drop and --features")
    return label, skipped


def set_aside(sheet: Sheet, roles: dict[str, str], target: str | None, request: Request) -> dict[str, str]:
    """The exact names of the columns in `roles`, which are dropped unless `--features` lists them."""
    names = {flag: column_named(sheet, name, flag) for flag, name in roles.items()}
    for flag, name in names.items():
        if target is not None and name == column_named(sheet, str(target), "the target"):
            raise ValueError(f"{flag} names the target {name!r}")
        if name not in columns_named(sheet, request.features, "--features"):
            request.dropped = (*request.dropped, name)
    return names


def role_column(sheet: Sheet, flag: str, name: str, request: Request) -> Typed:
    """The column of `--groups` as written, of `--weights` as numbers, or of `--time` as inferred."""
    own = replace(
        request,
        categorical=[name] if flag == "--groups" else [],
        numeric=[name] if flag == "--weights" else [],
        notes=request.notes if flag == "--time" else [],
    )
    typed = infer_columns(sheet, None, own, {column.name for column in sheet.columns} - {name})[name]
    faults = {"missing": np.asarray(pd.isna(typed.values))}
    if flag == "--weights":
        faults |= {"negative": typed.values < 0, "infinite": np.isinf(typed.values)}
    for fault, rows in faults.items():
        if rows.any():
            raise ValueError(
                f"the {flag} column {name!r} is {fault} in {sheet.where(rows, *sheet.find(name))}"
            )
    return typed


def as_sheet(frame: pd.DataFrame) -> Sheet:
    """A bundled example, all of whose columns are numbers."""
    return Sheet([Column(str(name), numbers=values.to_numpy()) for name, values in frame.items()], len(frame))


def chosen_features(frame: pd.DataFrame, dropped: Iterable[str], features: Iterable[str]) -> pd.DataFrame:
    """The columns of a bundled example that `--drop` and `--features` leave."""
    return frame.drop(columns=list(_unwanted(as_sheet(frame), Request(dropped=dropped, features=features))))


def unlabelled_rows(sheet: Sheet, label: str, request: Request) -> tuple[Mask, Typed]:
    """The rows that have no class, and the typed target that tells so."""
    others = {column.name for column in sheet.columns} - {label}
    typed = infer_columns(sheet, label, replace(request, notes=[]), others)[label]
    is_missing, (column,) = np.asarray(pd.isna(typed.values)), sheet.find(label)
    if is_missing.all():
        raise ValueError(f"no row has a class in the target {label!r}")
    count = column.count(is_missing)
    where = f": {sheet.where(is_missing, column)}" if count else ""
    request.notes.insert(0, f"left out {count:,} {plural('row', count)} without a class{where}")
    return is_missing, typed


def as_written(column: Column) -> list[str]:
    if column.problem:
        raise ValueError(f"column {column.name!r} {column.problem}")
    if column.times is not None and column.text is None:
        return column.times.astype(str).where(column.times.notna(), "").tolist()
    texts = ["NA" if text == QUOTED_NA else text for text in column.cells.texts]
    return np.array([*texts, ""], dtype=object)[column.cells.codes].tolist()


def copy_columns(sheet: Sheet, names: Iterable[str]) -> dict[str, list[str]]:
    """The cells of some columns as the file has them, so that an identifier such as 007 stays whole."""
    return {name: as_written(sheet.find(name)[0]) for name in columns_named(sheet, names, "--copy")}
