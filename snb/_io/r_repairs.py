"""Rewriting the parts of an R file that rdata cannot parse.

rdata reads no hexadecimal doubles (`ascii = NA`), and stops at raw vectors and at some of what a function or
a fitted model carries with it. No table needs those objects, so they are replaced by ones that it knows. They
cannot be cut out, as later objects refer to earlier ones by their count.
"""

from __future__ import annotations

import re
from typing import Literal

# The type codes of R's serialization.
_SYMBOL, _ENVIRONMENT, _STRING, _EXPRESSION, _BYTECODE, _POINTER, _WEAK, _RAW, _S4 = (
    1,
    4,
    9,
    20,
    21,
    22,
    23,
    24,
    25,
)
_COMPACT, _REPEATED, _REPEATABLE, _PACKAGE, _NAMESPACE, _GLOBAL, _NULL, _REFERENCE = (
    238, 243, 244, 248, 249, 253, 254, 255,
)  # fmt: skip
_PAIRS = (2, 3, 5, 6, 17)  # pairlists, functions, promises, calls and dots
_CODE_PAIRS, _CODE_PAIRS_WITH_ATTRIBUTES = (2, 6), (239, 240)  # within byte code
_TEXTS = (7, 8, _STRING)  # the first two name a primitive function
_LISTS = (16, 19, _EXPRESSION)
_INTEGERS, _DOUBLES, _COMPLEX = (10, 13), 14, 15
_KNOWN_CONSTANTS = (241, 242, 251, _GLOBAL, _NULL)
_UNKNOWN_CONSTANTS = (250, 252)  # the base namespace, and the value of a promise that was never forced
_TYPE_BITS, _HAS_ATTRIBUTES, _HAS_TAG = 0xFF, 1 << 9, 1 << 10
_START = re.compile(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n")


class _Walker:
    """Steps through a file's objects, and collects replacements for spans of its bytes."""

    def __init__(self, data: bytes, form: bytes, position: int) -> None:
        self.data, self.position, self.is_text = data, position, form == b"A"
        self.order: Literal["big", "little"] = "big" if form == b"X" else "little"
        self.replacements: list[tuple[int, int, bytes]] = []

    def _line(self) -> bytes:
        start, self.position = self.position, self.data.index(b"\n", self.position) + 1
        return self.data[start : self.position]

    def _skip(self, count: int, size: int) -> None:
        """Pass `count` values, each of `size` bytes or on a line of its own."""
        if self.is_text:
            for _ in range(count):
                self._line()
        else:
            self.position += count * size

    def _integer(self) -> int:
        if self.is_text:
            return int(self._line())
        self.position += 4
        if self.position > len(self.data):
            raise EOFError
        return int.from_bytes(self.data[self.position - 4 : self.position], self.order, signed=True)

    def _text(self) -> None:
        if (length := self._integer()) >= 0:
            self._skip(1, length)

    def _doubles(self, count: int) -> None:
        if not self.is_text:
            self._skip(count, 8)
            return
        for _ in range(count):
            start = self.position
            if b"0x" in (line := self._line()):
                self.replacements.append((start, self.position, b"%r\n" % float.fromhex(line.decode())))

    def _replace(self, start: int, *integers: int) -> None:
        """Put integers in the place of what was read since `start`."""
        new = (b"%d\n" % n if self.is_text else n.to_bytes(4, self.order) for n in integers)
        self.replacements.append((start, self.position, b"".join(new)))

    def _objects(self, count: int) -> None:
        for _ in range(count):
            self._object()

    def _constant(self, kind: int) -> None:
        """A constant of byte code, which has type codes of its own."""
        if kind == _REPEATED:
            self._integer()
            return
        if kind == _REPEATABLE:
            self._integer()
            kind = self._integer()
        if kind == _BYTECODE:
            self._object()
            for _ in range(self._integer()):
                self._constant(self._integer())
        elif kind in _CODE_PAIRS + _CODE_PAIRS_WITH_ATTRIBUTES:
            self._objects(1 if kind in _CODE_PAIRS else 2)  # the tag, after any attributes
            self._constant(self._integer())
            self._constant(self._integer())
        else:
            self._object()

    def _object(self) -> None:
        start, flags = self.position, self._integer()
        while flags & _TYPE_BITS in _PAIRS:  # any attributes and tag, the first element, then the rest
            self._objects(bool(flags & _HAS_ATTRIBUTES) + bool(flags & _HAS_TAG) + 1)
            start, flags = self.position, self._integer()
        kind = flags & _TYPE_BITS
        if kind in _UNKNOWN_CONSTANTS:
            self._replace(start, _GLOBAL)
        elif kind in (_PACKAGE, _NAMESPACE):
            self._replace(start, _NAMESPACE)
            self._integer()
            self._objects(self._integer())
        elif kind == _ENVIRONMENT:
            self._integer()
            self._objects(4)  # its parent, variables, hash table and attributes
        elif kind == _COMPACT:
            self._objects(3)  # its class, state and attributes
        elif kind not in (_REFERENCE, *_KNOWN_CONSTANTS):
            self._content(start, flags)
            if flags & _HAS_ATTRIBUTES:
                self._object()

    def _content(self, start: int, flags: int) -> None:
        kind, other_bits = flags & _TYPE_BITS, flags & ~_TYPE_BITS
        if kind == _SYMBOL:
            self._object()
        elif kind in _TEXTS:
            self._text()
        elif kind in _INTEGERS:
            self._skip(self._integer(), 4)
        elif kind in (_DOUBLES, _COMPLEX):
            self._doubles(self._integer() * (2 if kind == _COMPLEX else 1))
        elif kind in _LISTS:
            self._objects(self._integer())
        elif kind == _BYTECODE:
            self._integer()
            self._constant(_BYTECODE)
        elif kind == _POINTER:
            self._objects(2)
        elif kind == _WEAK:
            self._replace(start, other_bits | _POINTER, _NULL, _NULL)
        elif kind == _RAW:
            self._skip(self._integer(), 1)
            self._replace(start, other_bits | _EXPRESSION, 0)
        elif kind != _S4:
            raise NotImplementedError(f"type {kind}")

    def walk(self) -> None:
        version = self._integer()
        self._skip(2, 4)  # the versions of R that wrote it and can read it
        if version == 3:
            self._text()  # the encoding
        self._object()


def repaired(data: bytes) -> bytes:
    """An unpacked .rds or .RData file, with nothing in it that rdata does not know."""
    header = _START.match(data)
    if header is None:
        return data
    walker = _Walker(data, header[1], header.end())
    walker.walk()
    pieces, position = [], 0
    for start, end, new in walker.replacements:
        pieces += [data[position:start], new]
        position = end
    return b"".join([*pieces, data[position:]])
