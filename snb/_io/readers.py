"""The ways to read a file: as a table, for training, and for a fitted model."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal

import pandas as pd

from snb._data.schema import Schema
from snb._io.arff import is_arff, read_arff
from snb._io.choosing import choose_columns, copy_columns, labelled_rows, role_column, set_aside
from snb._io.classes import read_classes
from snb._io.decoding import decode
from snb._io.delimited import read_delimited
from snb._io.frames import is_arrow, is_json, read_arrow, read_json
from snb._io.inference import column_named, infer_frame
from snb._io.labelled import read_statistical, statistical_format
from snb._io.matching import match_frame
from snb._io.names import name_columns, row_index
from snb._io.r_objects import is_r_file
from snb._io.r_tables import read_r_table
from snb._io.request import Request, as_texts
from snb._io.sheet import Sheet, plural
from snb._io.source import ZIP, Source, head_of, name_of, naming, open_source
from snb._io.workbook import read_workbook
from snb._runtime.arrays import Codes
from snb._runtime.options import listed

_MOST_NOTES = 8


def _read_format(stream: BinaryIO, suffix: str, request: Request) -> Sheet:
    head = head_of(stream)
    if is_r_file(head) or suffix in (".rds", ".rdata", ".rda"):
        return read_r_table(stream.read(), request)
    if head.startswith(ZIP):
        return read_workbook(stream.read(), request)
    if is_arrow(head):
        return read_arrow(stream)
    if statistical_format(head):
        return read_statistical(stream, request)
    text = decode(stream, request)
    for is_format, read in ((is_arff, read_arff), (is_json, read_json)):
        is_found = is_format(text)
        text.seek(0)
        if is_found:
            return read(text)
    return read_delimited(text, request)


@contextmanager
def _open_sheet(path: Source, request: Request) -> Iterator[Sheet]:
    """The file's table. The file stays open, as a column's text may have to be read again."""
    with naming(path), open_source(path) as stream:
        sheet = _read_format(stream, Path(name_of(path)).suffix.lower(), request)
        name_columns(sheet, request)
        if not sheet.columns:
            raise ValueError("the table has no columns")
        if not sheet.n_rows:
            raise ValueError("the table has no data rows")
        yield sheet


def _counted(count: int, noun: str) -> str:
    return f"{count} {plural(noun, count)}"


def _summary(frame: pd.DataFrame, target: str | None) -> str:
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items() if name != target}
    times = [name for name, kind in kinds.items() if kind in "mM"]
    categorical = [name for name, kind in kinds.items() if kind not in "ifmM"]
    n_numeric = len(kinds) - len(categorical) - len(times)
    parts = [_counted(len(frame), "row"), _counted(n_numeric, "numeric column")]
    if times:
        parts.append(f"{len(times)} of dates or durations ({listed(times)})")
    parts.append(f"{len(categorical)} categorical" + (f" ({listed(categorical)})" if categorical else ""))
    if missing := int(frame.isna().to_numpy().sum()):
        parts.append(_counted(missing, "missing cell"))
    return ", ".join(parts + ([] if target is None else [f"target {target!r}"]))


def _tell(path: Source, request: Request, *last: str) -> None:
    notes = request.notes[:_MOST_NOTES]
    if len(request.notes) > _MOST_NOTES:
        notes.append(f"and {len(request.notes) - _MOST_NOTES} more notes")
    if request.verbose:
        for note in (*notes, *last):
            print(f"{Path(name_of(path)).name}: {note}", file=sys.stderr)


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
        A local file, "-" for standard input, or a file opened in binary or text mode.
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
    with _open_sheet(path, request) as sheet:
        label = None if target is None else column_named(sheet, str(target), "the target")
        frame = infer_frame(sheet, label, request)
        if request.row_names == "index":
            frame.index = row_index(sheet)
    _tell(path, request, _summary(frame, label))
    return frame


def read_training(path: Source, target: str | None = None, **options: Any) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the labels, which are the last column not dropped unless `target` names another."""
    return read_sampled(path, target, {}, **options)[:2]


def read_sampled(
    path: Source, target: str | None, roles: dict[str, str], *, drop_unlabelled: bool = False, **options: Any
) -> tuple[pd.DataFrame, pd.Series, dict[str, pd.Series]]:
    """`read_training`, and the columns that `roles` names by flag, such as "--groups"."""
    as_levels = as_texts(target) + as_texts(roles.get("--groups"))
    request = Request(
        wanted=as_texts(target), wanted_as_levels=as_levels, target_is_last=target is None, **options
    )
    with _open_sheet(path, request) as sheet:
        roles = set_aside(sheet, roles, target, request)
        label, skipped = choose_columns(sheet, target, request)
        if drop_unlabelled:
            sheet = labelled_rows(sheet, label, request)
        frame = infer_frame(sheet, label, request, skipped)
        if request.row_names == "index":
            frame.index = row_index(sheet)
        if (missing := frame[label].isna().to_numpy()).any():
            raise ValueError(
                f"the target {label!r} is missing in {sheet.where(missing)}; label or remove those rows, "
                "or give --drop-unlabelled"
                + (", or name another column with --target" if target is None else "")
            )
        columns = {flag: role_column(sheet, flag, name, request) for flag, name in roles.items()}
    _tell(path, request, _summary(frame, label))
    return frame.drop(columns=label), frame[label], columns


def read_for_model(
    path: Source, schema: Schema, columns: Sequence[int], copied: Sequence[str] = (), **options: Any
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """A model's `columns`, for its `schema` to read, and the text of the `copied` ones."""
    names = tuple(schema.names[j] for j in columns)
    categorical = (schema.names[j] for j in columns if schema.levels[j] is not None)
    as_text = (*categorical, *(part for each in copied for part in each.split(",")))
    request = Request(wanted=names, wanted_as_levels=as_text, features=copied, for_model=True, **options)
    with _open_sheet(path, request) as sheet:
        copies = copy_columns(sheet, copied)
        frame = match_frame(sheet, schema, columns, request)
    _tell(path, request)
    return frame, copies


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
    with _open_sheet(path, request) as sheet:
        frame = match_frame(sheet, schema, columns, request)
        numbers = read_classes(sheet, schema, classes, target, request)
    _tell(path, request)
    return frame, numbers
