"""The objects in R's .rds and .RData files.

rdata parses the file. Its own conversion to pandas is not used, as that merges columns of the same name
and fails on the call that a fitted model keeps.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from snb._io.r_repairs import repaired
from snb._io.source import naming, read_bytes
from snb._runtime.files import PathLike
from snb._runtime.optional import require
from snb._runtime.options import listed

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_SINGLE = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_VECTORS = {"LGL": "logical", "INT": "integer", "REAL": "double"}
_OPAQUE = {"CLO": "function", "BUILTIN": "function", "ENV": "environment", "LANG": "call", "CPLX": "complex"}
_LATIN1, _UTF8 = 1 << 2, 1 << 3  # R's marks on a string


@dataclass(frozen=True)
class RValue:
    """An R object.

    By `kind`, `data` is a flat float64 array with NaN for NA ("logical", "integer", "double"), a list of
    str or None ("character"), a list of RValue ("list"), or empty ("NULL", "function" and the like).
    """

    kind: str
    data: Any = ()
    attributes: dict[str, RValue] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        """The elements of an attribute; none if it is absent."""
        return list(self.attributes[name].data) if name in self.attributes else []

    @property
    def names(self) -> list[str]:
        return ["NA" if name is None else name for name in self.attribute("names")]

    @property
    def classes(self) -> list[str]:
        return self.attribute("class")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(size) for size in self.attribute("dim")) or (len(self.data),)

    def get(self, name: str) -> RValue | None:
        """The first element of a list that has this name."""
        return self.data[self.names.index(name)] if self.kind == "list" and name in self.names else None

    def describe(self) -> str:
        """What this is, for a message: "a list of 'cutp', 'Disc.data'"."""
        if self.classes:
            return f"an object of class {self.classes[0]!r}"
        if self.kind == "list":
            return f"a list of {listed(self.names) if self.names else f'{len(self.data)} unnamed elements'}"
        if self.kind == "NULL":
            return "NULL"
        what = f"{'an' if self.kind[0] in 'aeiou' else 'a'} {self.kind}"
        if self.kind not in ("character", *_VECTORS.values()):
            return f"{what} vector" if self.kind == "complex" else what
        if len(self.shape) > 1:
            return f"{what} array of {' x '.join(map(str, self.shape))}"
        return f"{what} vector of length {len(self.data)}"


def is_r_file(data: bytes) -> bool:
    return bool(_WORKSPACE.match(data) or _SINGLE.match(data))


def is_workspace(data: bytes) -> bool:
    """Whether `save` wrote this, not `saveRDS`."""
    return _WORKSPACE.match(data) is not None


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


class _Converter:
    def __init__(self, native: str | None) -> None:
        self.encodings = [
            re.sub(r"(?i)^(latin-?1|iso-?8859-1)$", "cp1252", native or "utf-8"),
            "utf-8",
            "cp1252",
        ]

    def text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        marked = ["utf-8"] if node.info.gp & _UTF8 else ["cp1252"] if node.info.gp & _LATIN1 else []
        for encoding in marked + self.encodings:
            try:
                return str(node.value, encoding)
            except (UnicodeDecodeError, LookupError):
                continue
        return str(node.value, "latin-1")

    def pairs(self, node: Any) -> Iterator[tuple[str, RValue]]:
        while node is not None and node.info.type.name == "LIST":
            name = "" if node.tag is None else self.text(_resolved(node.tag).value) or ""
            yield name, self.value(node.value[0])
            node = node.value[1]

    def value(self, node: Any) -> RValue:
        node = _resolved(node)
        kind = node.info.type.name
        if kind in ("NIL", "NILVALUE"):
            return RValue("NULL")
        if kind == "LIST":
            pairs = list(self.pairs(node))
            names = RValue("character", [name for name, _ in pairs])
            return RValue("list", [value for _, value in pairs], {"names": names})
        if kind not in ("STR", "VEC", "S4", *_VECTORS):  # may refer to itself, so is not followed
            return RValue(_OPAQUE.get(kind, "language object"))
        attributes = dict(self.pairs(node.attributes))
        if kind == "STR":
            return RValue("character", [self.text(item) for item in node.value], attributes)
        if kind == "VEC":
            return RValue("list", [self.value(item) for item in node.value], attributes)
        if kind == "S4":
            return RValue("S4 object", (), attributes)
        values = np.ma.filled(node.value.astype(np.float64), np.nan)
        if "class" in attributes and "integer64" in attributes["class"].data:  # integers in a double's bits
            integers = values.view(np.int64)
            values = np.where(integers == np.iinfo(np.int64).min, np.nan, integers)
        return RValue(_VECTORS[kind], np.where(np.isnan(values), np.nan, values), attributes)


def _compact_forms(parser: Any) -> dict[bytes, Any]:
    """rdata's readers of R's compact vectors, with as.character() of numbers keeping NA and 15 digits."""
    forms = dict(parser.DEFAULT_ALTREP_MAP)
    expand = forms[b"deferred_string"]

    def deferred_string(state: Any) -> Any:
        is_integer = state.value[0].info.type.name == "INT"
        numbers = np.ma.filled(state.value[0].value.astype(np.float64), np.nan)
        state.value[0].value = np.array([float(f"{number:.15g}") for number in numbers])
        info, strings = expand(state)
        if is_integer:  # R writes 1e+05 only for a double
            for string, number in zip(strings, numbers, strict=True):
                string.value = b"%.0f" % number
        for i in np.flatnonzero(np.isnan(numbers)):
            strings[i].value = None
        return info, strings

    return forms | {b"deferred_string": deferred_string, b"wrap_list": forms[b"wrap_real"]}


def parse_r(data: bytes, encoding: str | None = None) -> RValue:
    """The object in an unpacked .rds, or the named list of those in an .RData."""
    if not is_r_file(data):
        raise ValueError("this is not a file written by R's saveRDS() or save()")
    parser = require("rdata", "reading .rds and .RData").parser
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the file's extension
            parse = partial(parser.parse_data, altrep_constructor_dict=_compact_forms(parser))
            try:
                parsed = parse(data)
            except (ValueError, NotImplementedError):
                parsed = parse(repaired(data))
        return _Converter(encoding or parsed.extra.encoding).value(parsed.object)
    except Exception as error:  # the parser has no error type of its own
        if isinstance(error, NotImplementedError | KeyError | RecursionError):
            raise ValueError(
                f"the file is damaged, or holds an R object that cannot be read ({error}); "
                "save what is needed by itself with saveRDS()"
            ) from None
        raise ValueError("the R file is truncated or damaged") from None


def read_r_object(path: PathLike) -> RValue:
    """The object in an .rds file, or the named list of those in an .RData file."""
    with naming(path):
        return parse_r(read_bytes(path))
