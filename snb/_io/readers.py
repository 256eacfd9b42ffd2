"""The ways to read a file: as a table, for training, and for a fitted model."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from snb._data.pieces import Pieces
from snb._data.schema import Schema
from snb._io.choosing import choose_columns, copy_columns, role_column, set_aside, unlabelled_rows
from snb._io.classes import read_classes
from snb._io.formats import open_sheet, summary, tell
from snb._io.inference import as_frame, column_named, infer_columns, note_unused_format, recorded_reading
from snb._io.large import LargeSheet
from snb._io.large_matching import Batch, Batches
from snb._io.large_training import labelled_parts, survey, training_pieces
from snb._io.matching import match_frame
from snb._io.names import row_index
from snb._io.request import Request, as_texts
from snb._io.sheet import Sheet
from snb._io.source import Source, name_of, naming
from snb._runtime.arrays import Codes


def read_table(
    path: Source,
    *,
    target: str | None = None,
    categorical: Iterable[str] = (),
    numeric: Iterable[str] = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
    header: bool | None = None,
    row_names: bool | Literal["index"] | None = None,
    na_values: Iterable[str | float] | None = None,
    default_na: bool = True,
    date_format: str | Mapping[str, str] | None = None,
    name: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read a data file as a typed frame.

    The file may be CSV or other delimited text, ARFF, JSON lines, .rds, .RData, .xlsx, Parquet, Feather, or
    from SPSS, Stata or SAS. The format and its compression are told from the content. An option left at None
    is inferred.

    Parameters
    ----------
    path : str, path-like or file object
        A local file, a folder of Parquet files, "-" for standard input, or a file opened in binary or
        text mode.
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
    row_names : bool or "index", optional
        Whether the first column holds row names, which are dropped. With "index", the row names that the
        file has become the frame's index.
    na_values : list of str or float, optional
        Further cells to read as missing.
    default_na : bool, default=True
        Whether NA, ?, NaN, #N/A and <NA> are missing in a categorical column of a text file or workbook.
    date_format : str or dict, optional
        A `strptime` pattern such as "%d/%m/%Y", for the columns that it fits, or one for each named column.
    name : str, optional
        The sheet of a workbook, or the object in an R file.
    verbose : bool, default=True
        Whether to say on stderr what was inferred.

    Returns
    -------
    pandas.DataFrame
        Numbers as float64 or int64, dates as datetime64, durations as timedelta64, TRUE and FALSE as
        booleans, and all else as categories of text. `attrs["snb_spelling"]` records how the text was read.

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
        date_format=date_format,
        name=name,
        verbose=verbose,
        wanted=as_texts(target),
        wanted_as_levels=as_texts(target),
    )
    with open_sheet(path, request) as sheet:
        label = None if target is None else column_named(sheet, str(target), "the target")
        typed = infer_columns(sheet, label, request)
        note_unused_format(typed.values(), request)
        data = {name: column.values for name, column in typed.items()}
        frame = as_frame(data, recorded_reading(typed, sheet, label), sheet.n_rows)
        if request.row_names == "index":
            frame.index = row_index(sheet)
    tell(path, request, summary(sheet, typed, label))
    return frame


def read_training(path: Source, target: str | None = None, **options: Any) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the labels, which are the last column not dropped unless `target` names another."""
    return read_sampled(path, target, {}, **options)[:2]


class Sampled(NamedTuple):
    """A training table. If it is read in `pieces`, `X`, `y` and `columns` have no rows."""

    X: pd.DataFrame
    y: pd.Series
    columns: dict[str, pd.Series]  # by the flag that names each, such as "--groups"
    pieces: Pieces | None
    n_rows: int


def _without_unlabelled(sheet: Sheet, label: str, request: Request) -> Sheet:
    """Those rows go before any other column is typed, so that they affect nothing."""
    if isinstance(sheet, LargeSheet):
        return labelled_parts(sheet, label, request)
    is_missing, _ = unlabelled_rows(sheet, label, request)
    return sheet.with_rows(~is_missing) if is_missing.any() else sheet


def read_sampled(
    path: Source, target: str | None, roles: dict[str, str], *, drop_unlabelled: bool = False, **options: Any
) -> Sampled:
    """`read_training`, with the columns that `roles` names by flag. With `streaming`, it may be in pieces."""
    as_levels = as_texts(target) + as_texts(roles.get("--groups"))
    request = Request(
        wanted=as_texts(target), wanted_as_levels=as_levels, target_is_last=target is None, **options
    )
    with open_sheet(path, request) as sheet:
        roles = set_aside(sheet, roles, target, request)
        label, skipped = choose_columns(sheet, target, request)
        if drop_unlabelled:
            sheet = _without_unlabelled(sheet, label, request)
        if isinstance(sheet, LargeSheet):
            survey(sheet, label, skipped, roles, request)
        typed = infer_columns(sheet, label, request, skipped)
        if (missing := np.asarray(pd.isna(typed[label].values))).any():
            raise ValueError(
                f"the target {label!r} is missing in {sheet.where(missing, *sheet.find(label))}; label or "
                "remove those rows, or give --drop-unlabelled"
                + (", or name another column with --target" if target is None else "")
            )
        own = {flag: (name, role_column(sheet, flag, name, request)) for flag, name in roles.items()}
        note_unused_format([*typed.values(), *(column for _, column in own.values())], request)
        attrs, pieces, n_rows = recorded_reading(typed, sheet, label), None, sheet.n_rows
        if isinstance(sheet, LargeSheet):
            pieces, n_rows = training_pieces(name_of(path), sheet, typed, label, own, attrs, request), 0
        frame = as_frame({name: column.values[:n_rows] for name, column in typed.items()}, attrs, n_rows)
        if request.row_names == "index":
            frame.index = row_index(sheet)
    tell(path, request, summary(sheet, typed, label))
    columns = {flag: pd.Series(column.values[:n_rows], name=name) for flag, (name, column) in own.items()}
    return Sampled(frame.drop(columns=label), frame[label], columns, pieces, sheet.n_rows)


def _request_for_model(
    schema: Schema, columns: Sequence[int], copied: Sequence[str], options: dict[str, Any]
) -> Request:
    names = tuple(schema.names[j] for j in columns)
    categorical = (schema.names[j] for j in columns if schema.levels[j] is not None)
    as_text = (*categorical, *(part for each in copied for part in each.split(",")))
    return Request(wanted=names, wanted_as_levels=as_text, features=copied, for_model=True, **options)


class NewRows(NamedTuple):
    batches: Iterable[Batch]
    n_rows: int
    settled: Container[str] = ()  # topics on which the model's warnings have been given for the whole table


def _named_errors(path: Source, batches: Iterable[Batch]) -> Iterator[Batch]:
    with naming(path):
        yield from batches


def read_in_batches(
    path: Source, schema: Schema, columns: Sequence[int], copied: Sequence[str] = (), **options: Any
) -> NewRows:
    """As `read_for_model`: one batch or, with `streaming`, several if the file is large."""
    request = _request_for_model(schema, columns, copied, options)
    with open_sheet(path, request) as sheet:
        if isinstance(sheet, LargeSheet):
            batches = Batches(sheet, schema, columns, copied, request)
            rows = NewRows(_named_errors(path, batches), sheet.n_rows, batches.settled)
        else:
            copies = copy_columns(sheet, copied)
            rows = NewRows([(match_frame(sheet, schema, columns, request), copies)], sheet.n_rows)
    tell(path, request)
    return rows


def read_for_model(
    path: Source, schema: Schema, columns: Sequence[int], copied: Sequence[str] = (), **options: Any
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """A model's `columns`, for its `schema` to read, and the text of the `copied` ones."""
    (batch,) = read_in_batches(path, schema, columns, copied, **options).batches
    return batch


def read_with_classes(
    path: Source,
    schema: Schema,
    columns: Sequence[int],
    classes: Sequence[Any],
    target: str | None,
    **options: Any,
) -> tuple[pd.DataFrame, Codes | None]:
    """As `read_for_model`, with each row's position in `classes` if the file has a column of them."""
    names = (*(schema.names[j] for j in columns), *as_texts(target))
    as_text = (*(schema.names[j] for j in columns if schema.levels[j] is not None), *as_texts(target))
    request = Request(wanted=names, wanted_as_levels=as_text, for_model=True, **options)
    with open_sheet(path, request) as sheet:
        frame = match_frame(sheet, schema, columns, request)
        numbers = read_classes(sheet, schema, classes, target, request)
    tell(path, request)
    return frame, numbers
