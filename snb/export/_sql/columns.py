"""A table's column as the schema reads it: a number, or the position of a level; NULL where it is missing."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from sqlglot import exp

from snb._data.levels import MISSING, is_logical, level_text, meanings_of, positions_in
from snb._data.numbers import DATE, DURATION, TIMES, ColumnType, kind_of_type
from snb._data.ordered import missing_values
from snb._data.schema import Schema
from snb._data.seconds import seconds_of
from snb._data.spelling import MISSING_WORDS, PLACEHOLDERS
from snb.export._sql.syntax import Dialect, Sql, call, case, integer, text

# In these templates x is the column. A boolean is not text.
_AS_TEXT = "CAST(x AS TEXT)"
_IS_TEXT = {
    "sqlite": "TYPEOF(x) = 'text'",
    "duckdb": "(TYPEOF(x) = 'VARCHAR' OR TYPEOF(x) LIKE 'ENUM%')",
    "postgres": "CAST(PG_TYPEOF(x) AS TEXT) NOT IN "
    "('smallint', 'integer', 'bigint', 'real', 'double precision', 'numeric', 'boolean')",
}
_NUMBER_OR_NULL = {
    # SQLite's cast makes 0 of any word, but its comparison converts only text that spells a number.
    "sqlite": "CASE WHEN TYPEOF(x) IN ('integer', 'real') OR CAST(x AS NUMERIC) = x THEN CAST(x AS REAL) END",
    "duckdb": "CASE WHEN TYPEOF(x) <> 'BOOLEAN' THEN TRY_CAST(x AS DOUBLE) END",
    "postgres": "CASE WHEN CAST(x AS TEXT) ~* "
    "'^ *[+-]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[+-]?[0-9]+)?|inf|infinity) *$' "
    "THEN CAST(CAST(x AS TEXT) AS DOUBLE PRECISION) END",
}
_SECONDS = {
    "duckdb": "CAST(EPOCH_US(x) AS DOUBLE) / 1000000",
    "postgres": "CAST(EXTRACT(EPOCH FROM x) AS DOUBLE PRECISION)",
}
# SQLite keeps times as text, and its functions round them to milliseconds; so the fraction is read apart.
_SECONDS_OF_TEXT = (
    "CASE WHEN x LIKE '____-__-__%' THEN CASE WHEN SUBSTRING(x, 20, 1) = '.' "
    "THEN (STRFTIME('%s', SUBSTRING(x, 1, 19) || LTRIM(SUBSTRING(x, 20), '.0123456789')) * 1000000 "
    "+ ROUND(CAST('0' || SUBSTRING(x, 20) AS REAL) * 1000000)) / 1e6 "
    "ELSE CAST(STRFTIME('%s', x) AS REAL) END END"
)
_GAPS = sorted({"", *map(str.lower, MISSING_WORDS), *PLACEHOLDERS})
_EXACT_INTEGER = 2**53  # from here on two codes can be one double
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def _is_among(value: Sql, options: Iterable[Sql]) -> Sql:
    return exp.In(this=value, expressions=list(options))


def _unless_missing(value: Sql, x: Sql, column: ColumnType, dialect: Dialect) -> Sql:
    """NULL for a word or code that stands for no value. NaN is among those words."""
    gaps = dict.fromkeys([*_GAPS, *(code.lower() for code in column.spelling.missing)])
    is_gap = _is_among(dialect.fill(f"LOWER(TRIM(COALESCE({_AS_TEXT}, '')))", x=x), map(text, gaps))
    codes = {*missing_values(column), *column.spelling.missing_numbers}
    if column.kind not in TIMES:
        with np.errstate(over="ignore"):  # -99.9 is another number in a column of single precision
            codes |= {single for code in codes if math.isfinite(single := float(np.float32(code)))}
    for code in sorted(codes):
        value = call("NULLIF", value, dialect.exact(code))
    return case(None, [(is_gap, exp.Null())], value)


def _number(x: Sql, label: str, column: ColumnType, dialect: Dialect) -> Sql:
    as_text = dialect.fill(_AS_TEXT, x=x)
    if dialect.name == "sqlite":
        truth = dialect.fill("CASE LOWER(TRIM(x)) WHEN 'true' THEN 1e0 WHEN 'false' THEN 0e0 END", x=x)
        error = dialect.error(f"{label} is numeric, but holds", as_text)
        value = call("COALESCE", dialect.fill(_NUMBER_OR_NULL["sqlite"], x=x), truth, error)
    else:
        value = dialect.fill("CAST(x AS DOUBLE PRECISION)", x=x)
    if column.spelling.decimal == ",":  # the database would read the text 1.234 as a fraction
        is_in_doubt = dialect.fill(f"{_IS_TEXT[dialect.name]} AND {_AS_TEXT} LIKE '%.%'", x=x)
        error = dialect.error(
            f"{label} had decimal commas, so it must hold numbers and not the text", as_text
        )
        value = case(None, [(is_in_doubt, error)], value)
    return value


def _seconds(x: Sql, label: str, kind: str, date_format: str | None, dialect: Dialect) -> Sql:
    """Seconds from 1970 in UTC, or those of a duration, to the microsecond."""
    if dialect.name != "sqlite":
        return dialect.fill(_SECONDS[dialect.name], x=x)
    as_date = x if kind == DATE else dialect.fill("('1970-01-01 ' || x)", x=x)
    readings = [dialect.fill(_SECONDS_OF_TEXT, x=as_date)]
    if kind == DURATION or not re.fullmatch(r"(%[YymdHMS])+", date_format or ""):  # 20200131 is no seconds
        readings.append(
            dialect.fill("CASE WHEN TYPEOF(x) IN ('integer', 'real') THEN CAST(x AS REAL) END", x=x)
        )
    wanted = "dates such as 2020-01-31" if kind == DATE else "seconds or times such as 02:30:00"
    error = dialect.error(f"{label} must hold {wanted}, but holds", dialect.fill(_AS_TEXT, x=x))
    return call("COALESCE", *readings, error)


def _found(levels: Sequence[Any], probes: dict[Any, Any]) -> dict[Any, int]:
    """For each key of `probes`, the level that `predict` matches its value to, if there is one."""
    positions = positions_in(levels, list(probes.values()))
    return {key: position for key, position in zip(probes, positions, strict=True) if position != MISSING}


def _by_text(subject: Sql, found: dict[str, int]) -> Sql:
    return case(subject, [(text(key), integer(position)) for key, position in found.items()])


def _by_number(subject: Sql, found: dict[Any, int], dialect: Dialect) -> Sql:
    return case(subject, [(dialect.exact(float(key)), integer(position)) for key, position in found.items()])


def _spelled_numbers(x: Sql, levels: Sequence[Any], numbers: list[Any], dialect: Dialect) -> Sql:
    """A level by the number that a value is or spells. The texts "01" and "1" are different codes."""
    as_number = _found(levels, {value: value for value in numbers})
    as_text = _found(levels, {value: f"{value!r} " for value in numbers})
    as_padded = _found(levels, {value: f"0{value!r} " for value in numbers if 0 <= value < math.inf})
    tables = [as_padded, as_text, as_number]
    padded, plain, number = (
        _by_number(dialect.fill(_NUMBER_OR_NULL[dialect.name], x=x), found, dialect) for found in tables
    )
    if as_text == as_number and as_padded == {key: i for key, i in as_number.items() if 0 <= key < math.inf}:
        return number
    is_text = dialect.fill(_IS_TEXT[dialect.name], x=x)
    starts = (text(f"0{digit}") for digit in range(10))
    is_padded = _is_among(dialect.fill(f"SUBSTRING(TRIM({_AS_TEXT}), 1, 2)", x=x), starts)
    if as_padded or as_text:
        plain = case(None, [(is_padded, padded)], plain)
    return case(None, [(is_text, plain)], number)


def _spelled_booleans(x: Sql, levels: Sequence[Any], dialect: Dialect) -> Sql:
    """A level by the boolean that a value is or spells."""
    as_boolean = _found(levels, {"true": True, "false": False})
    words = {"true": "true ", "false": "false "} | ({"t": "t", "f": "f"} if is_logical(levels) else {})
    as_text = _found(levels, words)
    spelled, own = (
        _by_text(dialect.fill(f"LOWER(TRIM({_AS_TEXT}))", x=x), found) for found in (as_text, as_boolean)
    )
    if as_boolean == {word: i for word, i in as_text.items() if word in ("true", "false")}:
        return spelled
    return case(None, [(dialect.fill(_IS_TEXT[dialect.name], x=x), spelled)], own)


def _level(x: Sql, levels: Sequence[Any], dialect: Dialect) -> Sql:
    """As `positions_in` does: by the text itself, then by the boolean or number that it stands for."""
    meanings = [each for each in meanings_of(levels, set(), is_logical(levels)) if isinstance(each, Real)]
    meanings = [int(each) if isinstance(each, bool) else each for each in meanings]
    numbers = [each for each in meanings if not isinstance(each, int) or abs(each) < _EXACT_INTEGER]
    long_codes = {
        str(each): each for each in meanings if isinstance(each, int) and abs(each) >= _EXACT_INTEGER
    }
    texts = {level_text(level): i for i, level in enumerate(levels) if not isinstance(level, str | Real)}
    texts |= {level: i for i, level in enumerate(levels) if isinstance(level, str)}
    texts = {f"{key} 00:00:00": i for key, i in texts.items() if _DAY.fullmatch(key)} | texts

    def as_text() -> Sql:
        """A column may have a collation that ignores letter case, which SQLite's cast would keep."""
        return dialect.fill(f"{_AS_TEXT} COLLATE BINARY" if dialect.name == "sqlite" else _AS_TEXT, x=x)

    matches = [_by_text(as_text(), texts)]
    if numbers and texts:  # a database may print the number 1 as 1.0
        matches = [case(None, [(dialect.fill(_IS_TEXT[dialect.name], x=x), matches[0])])]
    matches.append(_spelled_booleans(x, levels, dialect))
    matches.append(_by_text(as_text(), _found(levels, long_codes)))
    if numbers:
        matches.append(_spelled_numbers(x, levels, numbers, dialect))
    matches = [each for each in matches if not isinstance(each, exp.Null)]
    if len(matches) > 1:
        return call("COALESCE", *matches)
    return matches[0] if matches else dialect.fill("CAST(NULL AS INTEGER)")


def read_column(x: Sql, schema: Schema, j: int, dialect: Dialect) -> Sql:
    """The training column `j`, which stands in the table as `x`."""
    column, levels, label = schema.type_of(j), schema.levels[j], f"column {schema.names[j]!r}"
    if levels is None:
        if column.kind in TIMES:
            value = _seconds(x, label, column.kind, column.spelling.date_format, dialect)
        else:
            value = _number(x, label, column, dialect)
        return _unless_missing(value, x, column, dialect)
    kinds = {kind_of_type(type(level)) for level in levels}
    if kinds in ({DATE}, {DURATION}):
        seconds = _unless_missing(_seconds(x, label, kinds.pop(), None, dialect), x, column, dialect)
        return _by_number(seconds, {seconds_of(level): i for i, level in enumerate(levels)}, dialect)
    return _level(x, levels, dialect)
