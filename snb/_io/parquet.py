"""One or more Parquet files as a table, cut into parts of about the same size."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from snb._data.spelling import is_number
from snb._io import streaming as sizes
from snb._io.folders import Member
from snb._io.frames import arrow_column, flattened, index_names, note_named_index
from snb._io.large import LargeSheet
from snb._io.request import Request
from snb._io.sheet import Column, Sheet, tidy
from snb._io.streaming import Stamp, Streaming, changed
from snb._runtime.optional import require
from snb._runtime.options import listed

_BUFFER_BYTES = 2**18  # for each column; without it pyarrow holds all of a row group's bytes
# A worker cannot take up a row group where another left off, so it is given this many pieces of it at once.
_PIECES_ON_DASK = 8

Key = tuple[str, int]
"""A column's name, and the number of earlier columns of that name."""


def _arrow(module: str = "pyarrow") -> Any:
    return require(module, "reading Parquet and Feather")


def _keys(names: Sequence[str]) -> Iterator[Key]:
    seen: Counter[str] = Counter()
    for name in names:
        yield name, seen[name]
        seen[name] += 1


@contextmanager
def _opened(path: str, name: str) -> Iterator[Any]:
    """A Parquet file. `name` is its name within a folder."""
    try:
        with _arrow("pyarrow.parquet").ParquetFile(path, buffer_size=_BUFFER_BYTES, pre_buffer=False) as file:
            yield file
    except (MemoryError, FileNotFoundError, PermissionError):
        raise
    except (_arrow().ArrowException, OSError) as error:
        raise ValueError(f"{name or 'the Parquet file'} is truncated or damaged ({error})") from None


class _Field(NamedTuple):
    key: Key
    type: Any
    is_untyped: bool = False  # its text tells whether it holds numbers, as in CSV


@dataclass(frozen=True)
class _File:
    stamp: Stamp
    name: str
    keys: dict[str, str | None]  # from its folders' names
    sources: dict[Key, str]  # for each of its columns, the top-level one that it is part of

    def column(self, stored: dict[Key, Any], wanted: _Field, n_rows: int) -> Any:
        """A column of some rows in the type that it has in the whole table."""
        arrow, name = _arrow(), wanted.key[0]
        if wanted.key in self.sources:
            values = stored[wanted.key]
        else:
            values = arrow.chunked_array([arrow.repeat(arrow.scalar(self.keys.get(name), "string"), n_rows)])
        if values.type == wanted.type:
            return values
        if values.null_count == n_rows:
            return arrow.chunked_array([arrow.nulls(n_rows, wanted.type)])
        try:
            return values.cast(wanted.type, safe=not arrow.types.is_floating(wanted.type))
        except arrow.ArrowException:
            raise ValueError(
                f"column {name!r} of {self.name} holds {values.type}, which cannot be joined with the "
                f"{wanted.type} of other files"
            ) from None


@dataclass
class _Cursor:
    """Reads the slices of a large row group, which can only be decoded from its start.

    It stays where it stopped, and holds the last few slices that it passed, for threads that come late.
    """

    file: _File
    group: int
    n_rows: int
    slice_rows: int
    n_held: int
    _names: list[str] | None = field(default=None, init=False)
    _slices: Any = field(default=None, init=False)
    _next: int = field(default=0, init=False)
    _held: dict[int, Any] = field(default_factory=dict, init=False)
    _lock: Any = field(default_factory=threading.Lock, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cursor, (self.file, self.group, self.n_rows, self.slice_rows, 0)

    def _decoded(self, names: list[str]) -> Iterator[Any]:
        arrow, rest = _arrow(), None
        with _opened(self.file.stamp.checked_path(), self.file.name) as file:
            for batch in file.iter_batches(self.slice_rows, [self.group], names, use_threads=False):
                table = arrow.Table.from_batches([batch])  # which may be shorter than was asked
                rest = arrow.concat_tables([rest, table]) if rest else table
                if len(rest) >= self.slice_rows:
                    table, rest = rest[: self.slice_rows], rest[self.slice_rows :] or None
                    yield table
            if rest:
                yield rest

    def read(self, index: int, names: list[str]) -> Any:
        with self._lock:
            if names == self._names and index in self._held:
                return self._held.pop(index)
            if names != self._names or index < self._next or self._slices is None:
                self._names, self._slices, self._next, self._held = names, self._decoded(names), 0, {}
            slices, self._slices = self._slices, None  # after an error, it starts again
            for passed in range(self._next, index + 1):
                if (table := next(slices, None)) is None:
                    raise changed()
                if index - self.n_held <= passed < index:
                    self._held[passed] = table
            self._next = index + 1
            if self._next * self.slice_rows < self.n_rows:
                self._slices = slices
            return table


class _Segment(NamedTuple):
    """Whole row groups of a file, or one slice of a large one."""

    file: _File
    n_rows: int
    groups: tuple[int, ...] = ()
    cursor: _Cursor | None = None
    slice: int = 0

    def read(self, fields: Sequence[_Field]) -> list[Any]:
        file, stored = self.file, {}
        if names := list(
            dict.fromkeys(file.sources[each.key] for each in fields if each.key in file.sources)
        ):
            if self.cursor is not None:
                table = self.cursor.read(self.slice, names)
            else:
                with _opened(file.stamp.checked_path(), file.name) as opened:
                    table = opened.read_row_groups(self.groups, names, use_threads=False)
            if len(table) != self.n_rows:
                raise changed()
            table = flattened(table)
            stored = dict(zip(_keys(table.column_names), table.columns, strict=True))
        return [file.column(stored, each, self.n_rows) for each in fields]


@dataclass(frozen=True)
class _ParquetPart:
    fields: Sequence[_Field]
    segments: Sequence[_Segment]

    def read(self, positions: Sequence[int], textual: Collection[int] = ()) -> Sheet:
        fields = [self.fields[j] for j in positions]
        read, columns = [segment.read(fields) for segment in self.segments], []
        for position, each in zip(positions, fields, strict=True):
            chunks = [chunk for values in read for chunk in values.pop(0).chunks]
            column = arrow_column(each.key[0], _arrow().chunked_array(chunks, each.type))
            columns.append(replace(column, position=position, is_untyped=each.is_untyped))
        return Sheet(columns, sum(segment.n_rows for segment in self.segments))


def _common_type(kinds: Sequence[Any]) -> Any:
    """The type that holds the values of all these, or None if only their text does."""
    arrow = _arrow()
    kinds = [kind for kind in kinds if not arrow.types.is_null(kind)] or kinds
    if not all(map(arrow.types.is_dictionary, kinds)):
        kinds = [kind.value_type if arrow.types.is_dictionary(kind) else kind for kind in kinds]
    else:  # each file may have chosen the narrowest codes for its own levels
        is_ordered = all(kind.ordered for kind in kinds)
        kinds = [arrow.dictionary(arrow.int32(), kind.value_type, is_ordered) for kind in kinds]
    try:
        schemas = [arrow.schema([("column", kind)]) for kind in kinds]
        return arrow.unify_schemas(schemas, promote_options="permissive").field(0).type
    except arrow.ArrowException:
        return None


class _Table:
    """What the files' footers tell: their columns, and the rows and bytes of each row group."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.files: list[_File] = []
        self.groups: list[list[tuple[int, int]]] = []
        self._kinds: dict[Key, dict[Any, str]] = {}  # each type of a column, and the first file that has it
        self._index: list[Any] = []
        for path, name, keys in members:
            stamp = Stamp.of(path)
            with _opened(stamp.path, name) as file:
                schema, footer = file.schema_arrow, file.metadata
                groups = map(footer.row_group, range(footer.num_row_groups))
                self.groups.append([(group.num_rows, group.total_byte_size) for group in groups])
            leaves = [(top.name, leaf) for top in schema for leaf in self._leaves(top)]
            sources = {}
            for key, (source, leaf) in zip(_keys([leaf.name for _, leaf in leaves]), leaves, strict=True):
                sources[key] = source
                self._kinds.setdefault(key, {}).setdefault(leaf.type, name)
            is_as_before = bool(self.files) and sources == self.files[-1].sources
            self.files.append(_File(stamp, name, keys, self.files[-1].sources if is_as_before else sources))
            self._index += [name for name in index_names(schema) if name not in self._index]

    @classmethod
    def _leaves(cls, column: Any) -> list[Any]:
        if not _arrow().types.is_struct(column.type):
            return [column]
        return [leaf for inner in column.flatten() for leaf in cls._leaves(inner)]

    def fields(self, request: Request) -> list[_Field]:
        """The columns of all files in the order in which they first come, and then the folders' keys."""
        fields, text = [], _arrow().large_string()
        for key, kinds in self._kinds.items():
            common = next(iter(kinds)) if len(kinds) == 1 else _common_type(list(kinds))
            if common is None:
                found = " and ".join(f"{kind} in {name}" for kind, name in kinds.items())
                request.note(f"column {key[0]!r} has {found}, so its type is told from its text")
            fields.append(_Field(key, text if common is None else common, common is None))
        fields.sort(key=lambda each: each.key[0] not in self._index)  # pandas stores last what it shows first
        note_named_index(self._index, request)
        for name in dict.fromkeys(name for file in self.files for name in file.keys):
            if (name, 0) not in self._kinds:
                values = filter(None, (file.keys.get(name) for file in self.files))
                fields.append(_Field((name, 0), text, any(map(is_number, values))))
        filled = [
            file for file, groups in zip(self.files, self.groups, strict=True) if any(n for n, _ in groups)
        ]
        for (name, turn), _, _ in fields:
            if lacking := [f.name for f in filled if (name, turn) not in f.sources and name not in f.keys]:
                request.note(f"column {name!r} is missing in the rows of {listed(lacking, 3)}")
        return fields

    def segments(self, most_rows: int, streaming: Streaming) -> Iterator[tuple[_Segment, float]]:
        """The rows in order, each segment with the share of a piece that it fills."""
        most_pieces = 1 if streaming.client is None else _PIECES_ON_DASK
        for file, groups in zip(self.files, self.groups, strict=True):
            for group, (n_rows, n_bytes) in enumerate(groups):
                share = max(n_rows / most_rows, n_bytes / sizes.PIECE_BYTES)
                if not n_rows:
                    continue
                if share <= most_pieces:
                    yield _Segment(file, n_rows, (group,)), share
                    continue
                size = math.ceil(n_rows / math.ceil(share / most_pieces))
                cursor = _Cursor(file, group, n_rows, size, 2 * (streaming.threads - 1))
                for i, start in enumerate(range(0, n_rows, size)):
                    yield _Segment(file, min(size, n_rows - start), cursor=cursor, slice=i), 1.0


def _packed(segments: Iterator[tuple[_Segment, float]]) -> list[list[_Segment]]:
    """Small row groups and files together, up to the size of a piece."""
    pieces: list[list[_Segment]] = []
    filled = math.inf
    for segment, share in segments:
        if filled + share > 1:
            pieces.append([segment])
            filled = share
            continue
        filled += share
        if (last := pieces[-1][-1]).file is segment.file:
            pieces[-1][-1] = _Segment(last.file, last.n_rows + segment.n_rows, last.groups + segment.groups)
        else:
            pieces[-1].append(segment)
    return pieces


def read_parquet(members: Sequence[Member], request: Request) -> Sheet:
    """The files as one table, which is a `LargeSheet` if it is large and the request allows."""
    table, streaming = _Table(members), request.streaming
    fields = table.fields(request)
    n_rows, n_bytes = (sum(group[i] for groups in table.groups for group in groups) for i in (0, 1))
    if (
        streaming is None
        or not streaming.is_large(n_bytes, n_rows * len(fields))
        or not streaming.is_long(n_rows)
    ):
        files = zip(table.files, table.groups, strict=True)
        whole = [_Segment(file, sum(n for n, _ in own), tuple(range(len(own)))) for file, own in files]
        return _ParquetPart(fields, [each for each in whole if each.n_rows]).read(range(len(fields)))
    streaming.require_shared([file.stamp for file in table.files])
    pieces = _packed(table.segments(streaming.piece_rows(len(fields)), streaming))
    columns = [
        Column(tidy(each.key[0]), is_untyped=each.is_untyped, position=j) for j, each in enumerate(fields)
    ]
    return LargeSheet(
        columns, n_rows, parts=[_ParquetPart(fields, each) for each in pieces], streaming=streaming
    )
