"""The three ways to read a file: as a table, for training, and for a fitted model."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from snb._io.arff import is_arff, read_arff
from snb._io.decoding import decode
from snb._io.delimited import read_delimited
from snb._io.inference import column_named, infer_frame
from snb._io.matching import Levels, match_frame
from snb._io.r_objects import is_r_file
from snb._io.r_tables import read_r_table
from snb._io.request import Request, as_texts
from snb._io.row_names import drop_row_names
from snb._io.sheet import Sheet
from snb._io.source import ZIP, naming, read_bytes
from snb._io.workbook import read_workbook
from snb._runtime.files import PathLike
from snb._runtime.options import listed

_MOST_NOTES = 8


def _read_sheet(path: PathLike, request: Request) -> Sheet:
    data = read_bytes(path)
    if is_r_file(data) or Path(path).suffix.lower() in (".rds", ".rdata", ".rda"):
        sheet = read_r_table(data, request)
    elif data.startswith(ZIP):
        sheet = read_workbook(data, request)
    else:
        text = decode(data, request)
        del data
        sheet = read_arff(text) if is_arff(text) else read_delimited(text, request)
    drop_row_names(sheet, request)
    if not sheet.columns:
        raise ValueError("the table has no columns")
    return sheet


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _summary(frame: pd.DataFrame, target: str | None) -> str:
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items() if name != target}
    categorical = [name for name, kind in kinds.items() if kind not in "if"]
    parts = [_counted(len(frame), "row"), _counted(len(kinds) - len(categorical), "numeric column")]
    parts.append(f"{len(categorical)} categorical" + (f" ({listed(categorical)})" if categorical else ""))
    if missing := int(frame.isna().to_numpy().sum()):
        parts.append(_counted(missing, "missing cell"))
    return ", ".join(parts + ([] if target is None else [f"target {target!r}"]))


def _tell(path: PathLike, request: Request, *last: str) -> None:
    notes = request.notes[:_MOST_NOTES]
    if len(request.notes) > _MOST_NOTES:
        notes.append(f"and {len(request.notes) - _MOST_NOTES} more notes")
    if request.verbose:
        for note in (*notes, *last):
            print(f"{Path(path).name}: {note}", file=sys.stderr)


def read_table(
    path: PathLike,
    *,
    target: str | None = None,
    categorical: Iterable[str] = (),
    numeric: Iterable[str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    na_values: Iterable[str | float] | None = None,
    default_na: bool = True,
    name: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a CSV, TSV, ARFF, .rds, .RData or .xlsx file as a typed frame.

    The format and its compression are told from the content. An option left at None is inferred.

    Parameters
    ----------
    path : str or path-like
        A local file.
    target : str, optional
        The class column, in any letter case. It is read as categorical, with its labels as written,
        unless it holds fractions. The frame keeps the file's spelling of its name.
    categorical, numeric : list of str
        Columns to read as that type, whatever they look like.
    sep : str, optional
        The separator: one character, "tab", or "space" for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a file without a byte-order mark. By default UTF-8, or else Windows-1252.
    skip : int, optional
        The number of lines above the table.
    header : bool, optional
        Whether the first row holds names. Without them the columns are V1, V2, ...
    row_names : bool, optional
        Whether the first column holds row names, which are dropped.
    na_values : list of str or float, optional
        Further cells to read as missing.
    default_na : bool, default=True
        Whether NA, ?, NaN, #N/A and <NA> are missing in a categorical column of a text file or workbook.
    name : str, optional
        The sheet of a workbook, or the object in an R file.
    verbose : bool, default=True
        Whether to say on stderr what was inferred.

    Returns
    -------
    pandas.DataFrame
        Numbers as float64 or int64, TRUE and FALSE as booleans, and all else as categories of text.

    Raises
    ------
    ValueError
        If the file holds no table or leaves a value in doubt; the message names the place.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from snb import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "loans.csv")
    ...     _ = path.write_text('"";"income";"savings"\\n"1";2,5;"None"\\n"2";NA;"low"\\n')
    ...     frame = read_table(path, verbose=False)
    >>> frame
       income savings
    0     2.5    None
    1     NaN     low
    """
    request = Request(
        categorical=categorical,
        numeric=numeric,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        skip=skip,
        header=header,
        row_names=row_names,
        na_values=na_values,
        default_na=default_na,
        name=name,
        verbose=verbose,
        wanted=as_texts(target),
    )
    with naming(path):
        sheet = _read_sheet(path, request)
        label = None if target is None else column_named(sheet, str(target), "the target")
        frame = infer_frame(sheet, label, request)
    _tell(path, request, _summary(frame, label))
    return frame


def read_training(
    path: PathLike, target: str | None = None, **options: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the labels, which are the last column unless `target` names another."""
    request = Request(wanted=as_texts(target), **options)
    with naming(path):
        sheet = _read_sheet(path, request)
        label = sheet.columns[-1].name if target is None else column_named(sheet, str(target), "the target")
        if len(sheet.columns) == 1:
            raise ValueError(f"the only column is {label!r}, so there are no features; is --sep needed?")
        frame = infer_frame(sheet, label, request)
        if (missing := frame[label].isna().to_numpy()).any():
            raise ValueError(
                f"the target {label!r} is missing in {sheet.where(missing)}; label or remove those rows"
                + (", or name another column with --target" if target is None else "")
            )
    _tell(path, request, _summary(frame, label))
    return frame.drop(columns=label), frame[label]


def read_for_model(path: PathLike, columns: Mapping[str, Levels], **options: Any) -> pd.DataFrame:
    """The columns that a model needs, with a row for each data row of the file.

    `columns` gives each one's training levels, or None if it is numeric. Numbers come back as float64. Other
    cells come back as objects: the matching level, the text of an unseen one, or None if missing.
    """
    request = Request(wanted=tuple(columns), for_model=True, **options)
    with naming(path):
        frame = match_frame(_read_sheet(path, request), columns, request)
    _tell(path, request)
    return frame
