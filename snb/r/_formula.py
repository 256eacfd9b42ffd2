"""The part of R's formulas that `naiveBayes` takes: a class, and columns added and removed."""

from __future__ import annotations

import re
from collections.abc import Sequence

from snb._runtime.options import listed

_NAME = r"`(?:[^`\\]|\\.)+`|[\w.]+"
_TOKEN = re.compile(rf"{_NAME}|\S")
_RESPONSE = re.compile(rf"\s*(?:(?:as\.)?factor\s*\(\s*({_NAME})\s*\)|({_NAME}))\s*~")
_INTERCEPT = ("0", "1")  # which naive Bayes has no use for


class _Reader:
    """Reads the right side from left to right, as R does: `. - a + a` moves `a` to the end."""

    def __init__(self, formula: str, columns: Sequence[str]) -> None:
        found = _RESPONSE.match(formula)
        if not found:
            raise ValueError(f"the formula {formula!r} must begin with the class column and ~, as in 'y ~ .'")
        self._formula, self._columns = formula, columns
        self._tokens = _TOKEN.findall(formula[found.end() :])[::-1]
        self.response = self._column(found[1] or found[2])
        self.features = self._sum()
        if self._tokens:
            raise self._unexpected(self._tokens[-1])

    def _unexpected(self, token: str) -> ValueError:
        return ValueError(
            f"the formula {self._formula!r} {f'cannot have {token!r} there' if token else 'ends too soon'}"
            ": it takes column names, '.', '+', '-' and brackets. Put an unusual name in backticks, and "
            "add a computed column to data first"
        )

    def _column(self, token: str) -> str:
        name = re.sub(r"\\(.)", r"\1", token[1:-1]) if token.startswith("`") else token
        if name not in self._columns:
            raise ValueError(
                f"the formula names {name!r}, which is not a column of data: {listed(self._columns)}"
            )
        return name

    def _next_is(self, *choices: str) -> bool:
        return bool(self._tokens) and self._tokens[-1] in choices

    def _sum(self) -> list[str]:
        chosen = [] if self._next_is("+", "-") else self._term()
        while self._next_is("+", "-"):
            sign, names = self._tokens.pop(), self._term()
            if sign == "+":
                chosen = list(dict.fromkeys(chosen + names))
            else:
                chosen = [name for name in chosen if name not in names]
        return chosen

    def _term(self) -> list[str]:
        token = self._tokens.pop() if self._tokens else ""
        if token == "(":
            names = self._sum()
            if not self._next_is(")"):
                raise self._unexpected(self._tokens[-1] if self._tokens else "")
            self._tokens.pop()
            return names
        if token == ".":
            return [name for name in self._columns if name != self.response]
        if self._next_is("("):
            raise self._unexpected(f"{token}(")
        if not re.fullmatch(_NAME, token):
            raise self._unexpected(token)
        return [] if token in _INTERCEPT else [self._column(token)]


def read_formula(formula: str, columns: Sequence[str]) -> tuple[str, list[str]]:
    """The class column and the features. Nothing in the formula is ever evaluated."""
    reader = _Reader(formula, columns)
    if not reader.features:
        raise ValueError(f"the formula {formula!r} leaves no feature")
    return reader.response, reader.features
