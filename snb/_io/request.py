"""What a caller asks of a reader: the checked options, and the notes to give back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from snb._data.dates import check_date_format
from snb._data.spelling import Spelling
from snb._io.sheet import folded
from snb._io.streaming import Streaming
from snb._runtime.options import flag, whole_number

WHITESPACE = " "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "": WHITESPACE, "\\s+": WHITESPACE}
_FLAGS = {"na_values": "--na"}


def option(keyword: str) -> str:
    """An option as the command line and Python spell it, for a message."""
    return f"{_FLAGS.get(keyword, '--' + keyword.replace('_', '-'))} ({keyword}=)"


def as_texts(items: Any) -> tuple[str, ...]:
    if items is None:
        return ()
    several = isinstance(items, Iterable) and not isinstance(items, str)
    return tuple(str(item) for item in (items if several else [items]))


def possible_names(*options: str) -> set[str]:
    """The columns that options may name: each is one name, or several with commas between them."""
    return {name for text in options for name in (text, *text.split(","))}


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
    row_names: bool | Literal["index"] | None = None
    na_values: Any = None
    default_na: bool = True
    date_format: str | Mapping[str, str] | None = None
    name: str | None = None
    verbose: bool = True

    wanted: tuple[str, ...] = ()  # the target or a model's columns: names that mark the header
    wanted_as_levels: tuple[str, ...] = ()
    dropped: Iterable[str] = ()
    features: Iterable[str] = ()  # if there are any, the only columns to read besides the target
    learned: Spelling = field(default_factory=Spelling)  # by a model; it decides what the file leaves open
    target_is_last: bool = False
    for_model: bool = False
    streaming: Streaming | None = None  # None reads even a large file whole
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.categorical, self.numeric = as_texts(self.categorical), as_texts(self.numeric)
        self.dropped, self.features = as_texts(self.dropped), as_texts(self.features)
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
        if isinstance(self.row_names, str):
            if self.row_names != "index":
                raise ValueError(f"row_names must be True, False or 'index', not {self.row_names!r}")
        elif self.row_names is not None:
            self.row_names = flag("row_names", self.row_names)
        if isinstance(self.date_format, Mapping):
            self.date_format = {str(name): check_date_format(text) for name, text in self.date_format.items()}
        elif self.date_format is not None:
            self.date_format = check_date_format(self.date_format)
        self.default_na = flag("default_na", self.default_na)

    @cached_property
    def spelling(self) -> Spelling:
        """What the options say of every column."""
        return replace(self.learned, missing=self.na_values, default_missing=self.default_na)

    @property
    def infers_row_names(self) -> bool:
        return self.row_names in (None, "index")

    @property
    def needed_as_text(self) -> list[str]:
        """The columns whose cells count as written, even if they are numbers."""
        return [*self.categorical, *self.wanted_as_levels]

    def date_format_of(self, column: str) -> str | None:
        """The format given for this column by name."""
        formats = self.date_format if isinstance(self.date_format, Mapping) else {}
        alike = (text for name, text in formats.items() if folded(name) == folded(column))
        return formats.get(column) or next(alike, None)

    def for_pieces(self) -> Request:
        """A copy that can be sent to a worker. Its notes are not given, as those are for the whole file."""
        return replace(self, streaming=None, notes=[])

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
