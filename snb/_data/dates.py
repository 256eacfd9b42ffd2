"""How dates, times and durations are spelled in text.

Results count microseconds, which reach from year 1 to 9999. Times that name a zone come back in UTC.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Times: TypeAlias = pd.DatetimeIndex | pd.TimedeltaIndex

ISO = "ISO8601"
DURATION = "duration"

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(?=$|[ T])")
_YEAR_LAST = re.compile(r"\d\d?([-/.]|\. )\d\d?\1(\d{4}|\d\d)(?=$|[ ,T])")
_DAY_THEN_NAME = re.compile(rf"\d\d?([-/ ]?){_MONTH}[a-z]*\1(\d{{4}}|\d\d)(?=$|[ ,:])", re.IGNORECASE)
_NAME_THEN_DAY = re.compile(rf"{_MONTH}[a-z]*([-/ ])\d\d?(, |\1)\d{{4}}(?=$|[ ,])", re.IGNORECASE)
_CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S%z", "%H:%M:%S %z")
_ENDINGS = ("", *(f" {clock}" for clock in _CLOCKS), ", %H:%M", ", %H:%M:%S", ", %I:%M:%S %p", ":%H:%M:%S")
_ZONE = re.compile(r":\d\d[.\d]* ?(?:[Z+-]|UTC|GMT)")
_FAR_YEAR = re.compile(r"(?<!\d)(?:0\d|1[0-6]|2[2-9]|[3-9]\d)\d\d(?!\d)")  # perhaps beyond 1677 to 2262
_CLOCK_DURATION = re.compile(
    r"(?:(?P<days>-?\d{1,7}) days?(?:,? (?=.)|$))?"
    r"(?:(?P<sign>[+-])?(?P<hours>\d{1,7}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
    r"(?: ?(?P<half>[AaPp])[Mm])?)?"
)
_ISO_DURATION = re.compile(
    r"(?P<sign>-)?P(?=.)(?:(?P<days>\d{1,7})D)?(?:T(?=\d)(?:(?P<hours>\d{1,7})H)?"
    r"(?:(?P<minutes>\d{1,9})M)?(?:(?P<seconds>\d{1,9}(?:\.\d+)?)S)?)?"
)
# No sign of durations by themselves: 1:20 is as likely a dilution or a score, and P1D a code.
_UNCLEAR = re.compile(r"\d:\d\d|P\d+D")
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_MANY_CELLS = 50  # above this it pays to try the likeliest pattern first
_COMPARED = 2_000  # cells joined at a time, which then stay in the processor's cache
_MOST_SECONDS = 9e12  # what 64 bits of microseconds hold


def durations_from_seconds(seconds: NDArray[Any]) -> pd.TimedeltaIndex:
    """Seconds to the nearest microsecond; NaT for NaN and infinity."""
    known = np.abs(seconds) < _MOST_SECONDS
    fraction, whole = np.modf(np.where(known, seconds, 0))
    microseconds = whole.astype(np.int64) * 10**6 + np.rint(fraction * 10**6).astype(np.int64)
    return pd.TimedeltaIndex(np.where(known, microseconds.view("m8[us]"), np.timedelta64("NaT", "us")))


def dates_from_seconds(seconds: NDArray[Any]) -> pd.DatetimeIndex:
    """Seconds from 1970 as times without a zone."""
    return pd.DatetimeIndex(durations_from_seconds(seconds).to_numpy().view("M8[us]"))


def _seconds(text: str) -> float:
    match = _CLOCK_DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text)
    if match is None or not text:
        return np.nan
    days, hours, minutes, seconds = (
        float(match[part] or 0) for part in ("days", "hours", "minutes", "seconds")
    )
    if half := match.groupdict().get("half"):
        hours = hours % 12 + (12 if half in "Pp" else 0)
    sign, clock = -1 if match["sign"] == "-" else 1, 3600 * hours + 60 * minutes + seconds
    if match.re is _ISO_DURATION:
        return sign * (86400 * days + clock)
    return 86400 * days + sign * clock  # Python and pandas write minus one hour as -1 days +23:00:00


def _formats_like(text: str) -> list[str]:
    """The formats that have the look of a cell."""
    if match := _YEAR_FIRST.match(text):
        return [ISO if match[1] == "-" else match[1].join(["%Y", "%m", "%d"])]
    if match := _YEAR_LAST.match(text):
        if len(match[2]) == 4:
            return [match[1].join(order) for order in (["%d", "%m", "%Y"], ["%m", "%d", "%Y"])]
        orders = [["%d", "%m", "%y"], ["%m", "%d", "%y"]]
        if match[1] != "/" and len(match[0]) < len("31.12.99"):  # a version such as 1.2.10
            return []
        if match[1] == "-":
            orders.append(["%y", "%m", "%d"])
        return [match[1].join(order) for order in orders]
    if match := _DAY_THEN_NAME.match(text):
        return [match[1].join(["%d", month, "%Y" if len(match[2]) == 4 else "%y"]) for month in ("%b", "%B")]
    if match := _NAME_THEN_DAY.match(text):
        return [f"{month}{match[1]}%d{match[2]}%Y" for month in ("%b", "%B")]
    return [] if _UNCLEAR.fullmatch(text) or np.isnan(_seconds(text)) else [DURATION]


def looks_like_time(text: str) -> bool:
    return bool(_formats_like(text))


def _in_utc(texts: NDArray[np.object_], pattern: str) -> NDArray[np.datetime64]:
    """The texts that match one pattern exactly; NaT for the others."""
    parsed = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True, cache=False)
    values = parsed.tz_localize(None).as_unit("us").to_numpy(copy=True)
    if parsed.unit == "ns":  # pandas 2 parses to nanoseconds, which leaves out the far years
        for i in np.flatnonzero(np.isnat(values)):
            if _FAR_YEAR.search(text := texts[i]):
                with suppress(ValueError, OverflowError):
                    far = datetime.fromisoformat(text) if pattern == ISO else datetime.strptime(text, pattern)
                    values[i] = far.astimezone(UTC).replace(tzinfo=None) if far.tzinfo else far
    return values


def _differ_only_in_digits(texts: Sequence[str]) -> bool:
    """If so, as with the time stamps that a program writes, a pattern need only be tried on the first."""
    if not len(texts) or "\n" in texts[0]:
        return False
    shape = texts[0].translate(_AS_ZEROS) + "\n"
    parts = (texts[start : start + _COMPARED] for start in range(0, len(texts), _COMPARED))
    return all(("\n".join(part) + "\n").translate(_AS_ZEROS) == shape * len(part) for part in parts)


def count_zones(texts: Sequence[str]) -> int:
    """How many of the times name their zone."""
    if _differ_only_in_digits(texts):
        return len(_ZONE.findall(texts[0])) * len(texts)
    return len(_ZONE.findall("\n".join(texts)))


def parse_times(texts: Sequence[str], date_format: str | None = None) -> Times:
    """Each text as a date or a duration, or NaT.

    `date_format` is `ISO` (the default), `DURATION`, or a pattern of `strptime`. A pattern that has no hour
    also reads dates that are followed by a time of day.
    """
    if date_format == DURATION:
        return durations_from_seconds(np.fromiter(map(_seconds, texts), np.float64, len(texts)))
    pattern, cells = date_format or ISO, np.array(texts, dtype=object)
    screened = texts[:1] if _differ_only_in_digits(texts) else texts
    has_zones = count_zones(screened) > 0
    if has_zones:
        cells[:] = [text.replace(" UTC", "Z").replace(" GMT", "Z") for text in texts]
    # pandas would also take "now" for a date, and "2024" for one in ISO form.
    screen = _YEAR_FIRST.match if pattern == ISO else re.compile(r"\d").search
    unread = np.flatnonzero(
        np.broadcast_to(np.fromiter(map(screen, screened), bool, len(screened)), len(texts))
    )
    patterns = [pattern]
    if pattern != ISO and not re.search("%[HI]", pattern):
        patterns = [pattern + ending for ending in _ENDINGS]
    if len(unread) > _MANY_CELLS and len(patterns) > 1:  # most cells will share the pattern of the first
        patterns.sort(key=lambda pattern: bool(np.isnat(_in_utc(cells[unread[:1]], pattern)[0])))
    values = np.full(len(cells), np.datetime64("NaT", "us"))
    for pattern in patterns:
        if len(unread):
            values[unread] = _in_utc(cells[unread], pattern)
            unread = unread[np.isnat(values[unread])]
    return pd.DatetimeIndex(values, tz="UTC" if has_zones else None)


def likely_formats(sample: Sequence[str]) -> list[str]:
    """The formats worth trying on a column: those that read the most of its sample, and at least half.

    Several remain where the sample leaves the order of day and month open.
    """
    formats = dict.fromkeys(found for text in sample for found in _formats_like(text))
    counts = {found: int(parse_times(sample, found).notna().sum()) for found in formats}
    return [found for found, count in counts.items() if count == max(counts.values()) >= len(sample) / 2]


def check_date_format(date_format: object) -> str:
    if date_format in (ISO, DURATION):
        return str(date_format)
    if isinstance(date_format, str) and re.search("%[Yy]", date_format):
        with suppress(ValueError, re.error):
            pd.to_datetime(["1"], format=date_format, errors="coerce")
            return date_format
    raise ValueError(f"date_format must be a pattern with a year, such as '%d/%m/%Y', not {date_format!r}")
