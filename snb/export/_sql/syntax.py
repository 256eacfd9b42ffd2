"""Numbers, names and text as syntax trees that each database reads exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, TypeAlias

import sqlglot
from sqlglot import exp

Sql: TypeAlias = Any  # a node of sqlglot's; their common base class differs between its releases

_EXACT_INTEGER = 2**53  # a double holds every integer up to this
_EXACT_POWER_OF_TEN = 18  # and every power of ten up to this, which is also a 64-bit integer
_EXACT_POWER_OF_TWO = 62
_WIDEST = 32  # operands in a row; SQLite and DuckDB limit an expression's depth, and SQLite its arguments


def text(value: str) -> Sql:
    if "\0" in value:
        raise ValueError(f"{value!r} cannot be written in SQL, as it holds a null character")
    return exp.Literal.string(value)


def name(value: str) -> Sql:
    if not value or "\0" in value:
        raise ValueError(f"{value!r} cannot be a name in SQL; rename it")
    return exp.to_identifier(value, quoted=True)


def integer(value: int) -> Sql:
    return exp.Literal(this=str(value), is_string=False)


def number(value: float) -> Sql:
    """A finite number. Without an exponent DuckDB would read it as a decimal, and round it twice."""
    digits = repr(float(value))
    return exp.Literal(this=digits if "e" in digits else digits.removesuffix(".0") + "e0", is_string=False)


def double(value: Sql) -> Sql:
    return exp.Cast(this=value, to=exp.DataType(this=exp.DataType.Type.DOUBLE))


def call(function: str, *arguments: Sql) -> Sql:
    return exp.Anonymous(this=function, expressions=list(arguments))


def case(subject: Sql | None, branches: Iterable[tuple[Sql, Sql]], default: Sql | None = None) -> Sql:
    """CASE subject WHEN a THEN b ... ELSE default END."""
    ifs = [exp.If(this=when, true=then) for when, then in branches]
    if not ifs:
        return exp.Null() if default is None else default
    return exp.Case(this=subject, ifs=ifs, default=default)


def _in_groups(join: Callable[[Sequence[Sql]], Sql], parts: Sequence[Sql]) -> Sql:
    while len(parts) > 1:
        groups = (parts[i : i + _WIDEST] for i in range(0, len(parts), _WIDEST))
        parts = [join(group) if len(group) > 1 else group[0] for group in groups]
    return parts[0]


def _added(parts: Sequence[Sql]) -> Sql:
    result = parts[0]
    for part in parts[1:]:
        result = exp.Add(this=result, expression=part)
    return exp.Paren(this=result)


def total(parts: Sequence[Sql]) -> Sql:
    return _in_groups(_added, parts)


@cache
def _parsed(template: str, dialect: str) -> Sql:
    return sqlglot.parse_one(template, read=dialect)


def _by_powers_of_two(value: float) -> Sql:
    """A whole number, multiplied or divided by powers of two, with the decimal in a comment."""
    fraction, exponent = math.frexp(value)
    result, exponent = double(integer(int(fraction * _EXACT_INTEGER))), exponent - 53
    while exponent:
        step = min(abs(exponent), _EXACT_POWER_OF_TWO)
        if exponent > 0:
            result, exponent = exp.Mul(this=result, expression=integer(2**step)), exponent - step
        else:
            result = exp.Div(this=result, expression=integer(2**step), typed=True, safe=True)
            exponent += step
    return result


class Dialect:
    """What SQLite, DuckDB and PostgreSQL spell differently; `name` is sqlglot's."""

    def __init__(self, name: str) -> None:
        self.name = name

    def fill(self, template: str, **parts: Sql) -> Sql:
        """A fixed `template` in this dialect, with each bare name among `parts` replaced by its tree."""

        def replaced(node: Sql) -> Sql:
            return parts[node.name].copy() if isinstance(node, exp.Column) and node.name in parts else node

        return _parsed(template, self.name).transform(replaced)

    def exact(self, value: float) -> Sql:
        """A number that is compared with data, so that its last bit matters.

        SQLite can misread a decimal by that bit, but it reads whole numbers and divides correctly.
        """
        if math.isinf(value):
            if self.name == "sqlite":
                return exp.Literal(this="9e999" if value > 0 else "-9e999", is_string=False)
            return double(text("Infinity" if value > 0 else "-Infinity"))
        if self.name != "sqlite":
            return number(value)
        if value == int(value) and abs(value) <= _EXACT_INTEGER:
            return integer(int(value))
        decimal = Decimal(repr(float(value)))
        places = -int(decimal.as_tuple().exponent)
        if 0 < places <= _EXACT_POWER_OF_TEN and abs(digits := int(decimal.scaleb(places))) <= _EXACT_INTEGER:
            quotient = exp.Div(this=number(digits), expression=integer(10**places), typed=True, safe=True)
            return exp.Paren(this=quotient)
        result = exp.Paren(this=_by_powers_of_two(value))
        result.add_comments([repr(float(value))])
        return result

    def greatest(self, parts: Sequence[Sql]) -> Sql:
        return _in_groups(lambda group: call("MAX" if self.name == "sqlite" else "GREATEST", *group), parts)

    def error(self, message: str, value: Sql) -> Sql:
        """What stops the query with `message` and the text `value`: SQL has no such function of its own."""
        said = exp.DPipe(this=text(f"snb: {message}: "), expression=value.copy())
        return call("JSON_EXTRACT", text("{}"), said) if self.name == "sqlite" else double(said)
