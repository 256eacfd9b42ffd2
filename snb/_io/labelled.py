"""The files of SPSS, Stata and SAS, and their value labels and missing codes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.dates import Times, dates_from_seconds, durations_from_seconds
from snb._data.levels import level_text
from snb._io.frames import typed_column
from snb._io.request import Request, option
from snb._io.sheet import Cells, Column, Sheet, tidy
from snb._io.source import head_of
from snb._runtime.optional import require
from snb._runtime.options import listed

# The first bytes of each format, by the name that pyreadstat gives it.
_SIGNATURES = {
    "sav": rb"\$FL[23]@\(#\)",
    "por": rb"(?s).{0,200}SPSS PORT FILE.{200,500}SPSSPORT",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
# A display format, the day from which its numbers count (None for a duration), and the seconds in their unit.
_TimeFormats = list[tuple[str, str | None, float]]
_SPSS_TIMES: _TimeFormats = [("[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR", "1582-10-14", 1), ("[DM]?TIME", None, 1)]
_STATA_TIMES: _TimeFormats = [
    ("%-?t?d", "1960-01-01", 86400),
    ("%-?t[cC][Hh][Hh]", None, 0.001),
    ("%-?t[cC]", "1960-01-01", 0.001),
]
_SAS_TIMES: _TimeFormats = [
    ("DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR)|(E|B|IS)8601D[TNZ]", "1960-01-01", 1),
    (
        "(NL)?DATE|DDMMYY|MMDDYY|YY(MM|MON|Q)|(MM|MON)YY|W(EEK|ORD)DAT|JULIAN|(E|B|IS)8601DA",
        "1960-01-01",
        86400,
    ),
    ("TIME|TOD|HHMM|MMSS|HOUR|(E|B|IS)8601TM", None, 1),
]
_TIME_FORMATS = {
    "sav": _SPSS_TIMES,
    "por": _SPSS_TIMES,
    "dta": _STATA_TIMES,
    "sas7bdat": _SAS_TIMES,
    "xport": _SAS_TIMES,
}


def labelled_column(
    name: str,
    values: pd.Series,
    labels: Mapping[Any, str],
    missing_ranges: Sequence[tuple[Any, Any]],
    request: Request,
) -> Column:
    """A column with value labels, and with missing codes given as ranges that include their ends.

    It is a factor if every value has a label. Numbers of which only some have one, such as the ends of a
    scale, stay numbers.
    """
    labels = {value: tidy(label) for value, label in labels.items() if not pd.isna(value)}
    found = values.dropna().unique().tolist()

    def is_declared_missing(value: Any) -> bool:
        return any(low <= value <= high for low, high in missing_ranges)

    def is_missing(value: Any) -> bool:
        spellings = (level_text(value), labels.get(value))
        return is_declared_missing(value) or any(text in request.na_values for text in spellings)

    if codes := sorted(filter(is_declared_missing, found)):
        request.note(
            f"read the missing codes {listed([*map(level_text, codes)])} of column {name!r} as missing"
        )
    values = values.mask(values.isin([value for value in found if is_missing(value)]))
    column = typed_column(name, values)
    present = {value for value in found if not is_missing(value)}
    if present.isdisjoint(labels):
        return column
    is_number = column.numbers is not None
    declared = {value for value in labels if isinstance(value, str) != is_number and not is_missing(value)}
    known = sorted(present | declared)
    levels = Cells.of([*(labels.get(value) or level_text(value) for value in known), None])
    column.text = Cells(levels.codes[pd.Index(known).get_indexer(values)], levels.texts)
    column.is_factor = present <= declared or not is_number
    if not column.is_factor:
        example = min(present & declared)
        request.note(
            f"column {name!r} stays numeric, as only some values have labels ({level_text(example)} is "
            f"{labels[example]!r}); see {option('na_values')} and {option('categorical')}"
        )
    return column


def statistical_format(head: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, head)), None)


def _times(numbers: NDArray[Any], kind: str, display: str) -> Times | None:
    """The dates or durations that numbers stand for, if their display format is one of those."""
    for pattern, epoch, seconds in _TIME_FORMATS[kind]:
        if re.match(pattern, display):
            if epoch is None:
                return durations_from_seconds(numbers * seconds)
            return dates_from_seconds(numbers * seconds + np.datetime64(epoch, "s").astype(np.int64))
    return None


def read_statistical(stream: BinaryIO, request: Request) -> Sheet:
    kind = statistical_format(head_of(stream)) or ""
    pyreadstat = require("pyreadstat", "reading SPSS, Stata and SAS files")
    # pyreadstat's own conversion knows only some formats of dates, and wraps a duration at 24 hours.
    options: dict[str, Any] = {"disable_datetime_conversion": True}
    if kind == "sav":  # the missing codes of Stata and SAS are not numbers, and come as NaN by themselves
        options["user_missing"] = True
    if request.encoding and kind != "por":
        options["encoding"] = request.encoding
    try:
        frame, about = getattr(pyreadstat, f"read_{kind}")(stream, **options)
    except Exception as error:  # pyreadstat exports its error types only in later versions
        raise ValueError(
            f"the SPSS, Stata or SAS file is truncated or damaged, or needs {option('encoding')} ({error})"
        ) from None
    columns = []
    for name, values in frame.items():
        if pd.api.types.infer_dtype(values) == "string":  # these formats write missing text as empty text
            values = values.mask(values == "")
        labels = about.variable_value_labels.get(name, {})
        ranges = [(bounds["lo"], bounds["hi"]) for bounds in about.missing_ranges.get(name, [])]
        if labels or ranges:
            column = labelled_column(name, values, labels, ranges, request)
        else:
            column = typed_column(name, values)
        if column.numbers is not None:
            times = _times(column.numbers, kind, about.original_variable_types.get(name) or "")
            column = column if times is None else Column(column.name, times=times)
        columns.append(column)
    return Sheet(columns, len(frame))
