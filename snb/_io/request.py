"""What a caller asks of a reader: the checked options, and the notes to give back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from snb._runtime.options import flag, whole_number

WHITESPACE = " "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "": WHITESPACE, "\\s+": WHITESPACE}
_FLAGS = {"na_values": "--na", "row_names": "--row-names"}


def option(keyword: str) -> str:
    """An option as the command line and Python spell it, for a message."""
    return f"{_FLAGS.get(keyword, '--' + keyword)} ({keyword}=)"


def as_texts(items: Any) -> tuple[str, ...]:
    if items is None:
        return ()
    several = isinstance(items, Iterable) and not isinstance(items, str)
    return tuple(str(item) for item in (items if several else [items]))


@dataclass(kw_only=True)
class Request:
    """The options of `read_table`, where None means "infer it"."""

    categorical: Iterable[str] = ()
    numeric: Iterable[str] = ()
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    header: bool | None = None
    row_names: bool | None = None
    na_values: Any = None
    default_na: bool = True
    name: str | None = None
    verbose: bool = True

    wanted: tuple[str, ...] = ()  # the target or a model's columns: names that mark the header
    for_model: bool = False
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.categorical, self.numeric = as_texts(self.categorical), as_texts(self.numeric)
        self.na_values = as_texts(self.na_values)
        if self.sep is not None:
            self.sep = _SEPARATOR_NAMES.get(self.sep, self.sep)
            if not isinstance(self.sep, str) or len(self.sep) != 1 or self.sep in '"\r\n':
                raise ValueError(f"sep must be one character, 'tab' or 'space', not {self.sep!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError):
                raise ValueError(f"encoding {self.encoding!r} is unknown; try utf-8, cp1250 or gbk") from None
        if self.skip is not None:
            self.skip = whole_number("skip", self.skip, 0)
        if self.header is not None:
            self.header = flag("header", self.header)
        if self.row_names is not None:
            self.row_names = flag("row_names", self.row_names)
        self.default_na = flag("default_na", self.default_na)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
