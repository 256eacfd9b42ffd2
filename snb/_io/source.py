"""The bytes of a local file, standard input or a file object, unpacked."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO

from snb._io.streaming import Streaming, spooled
from snb._runtime.files import PathLike, local_path
from snb._runtime.options import listed

ZIP = b"PK\x03\x04"
_COMPRESSED = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ\x00": lzma}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as plain .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; save it with gzip, bzip2 or xz",
    b"%PDF-": "a PDF document, not a table",
}
_TAR = re.compile(rb".{257}ustar(?:\x0000|  \x00)", re.DOTALL)
_NOT_DATA = re.compile(r"/$|^__MACOSX/|(^|/)\._|\.DS_Store$")  # folders, and what macOS adds to archives
_MOST_LAYERS = 4  # a .csv.gz in a .tar.gz takes three
_CHUNK_BYTES = 2**20
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_HEAD_BYTES = 1024  # enough to tell any format

Source = PathLike | IO[Any]


def name_of(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else str(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "file object"


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name_of(source)}: {error}") from None


def head_of(stream: BinaryIO) -> bytes:
    """The first bytes, with the stream left at its start."""
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _only_file(names: list[str]) -> str:
    names = [name for name in names if not _NOT_DATA.search(name)]
    if len(names) != 1:
        raise ValueError(f"the archive holds {len(names)} files ({listed(names, 5)}); unpack the table")
    return names[0]


def folder_of(source: Source) -> Path | None:
    """The source as a path, if it is a folder."""
    if not isinstance(source, str | os.PathLike) or source in ("-", ""):
        return None
    return path if (path := local_path(source)).is_dir() else None


def _chunks(stream: IO[Any]) -> Iterator[Any]:
    while chunk := stream.read(_CHUNK_BYTES):
        yield chunk


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"the file is truncated or damaged ({error})") from None


def _packed(stream: BinaryIO) -> Any:
    """What a compressed file or an archive holds; None for any other file, a workbook included."""
    head = head_of(stream)
    if head.startswith(ZIP):
        archive = zipfile.ZipFile(stream)
        if "[Content_Types].xml" in archive.namelist():
            return None
        if "content.xml" in archive.namelist():
            raise ValueError("this is an OpenDocument file; save it as .xlsx or CSV")
        return archive.open(_only_file(archive.namelist()))
    if _TAR.match(head):
        tar = tarfile.TarFile(fileobj=stream)
        return tar.extractfile(_only_file([member.name for member in tar if member.isfile()]))
    return next((module.open(stream) for magic, module in _COMPRESSED.items() if re.match(magic, head)), None)


def _unpacked(packed: IO[bytes]) -> Iterator[bytes]:
    with _reporting_damage(), packed:
        yield from _chunks(packed)


def _opened(source: Source, streaming: Streaming | None) -> BinaryIO:
    """A stream of our own that can be read several times. A caller's file object is read and left open."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise ValueError("it is closed")
        if hasattr(sys.stdin, "buffer"):
            return spooled(_chunks(sys.stdin.buffer), streaming)
        source = sys.stdin
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise TypeError(f"path must be a file's path or an open file, not {type(source).__name__}")
        content = source.read()
        if isinstance(content, str):  # the byte-order mark overrules `encoding`, as the text is decoded
            content = content.encode("utf-8-sig", errors="surrogateescape")
        return io.BytesIO(content)
    file = local_path(source)
    if re.match(r"[A-Za-z][\w+.-]+://", str(source)) and not file.exists():
        raise ValueError("only local files are read; download it first")
    if file.is_dir():
        raise ValueError("this is a directory, not a file")
    if file.is_file():
        return file.open("rb")
    with file.open("rb") as pipe:  # which can be read only once
        return spooled(_chunks(pipe), streaming)


@contextmanager
def open_source(source: Source, streaming: Streaming | None = None) -> Iterator[BinaryIO]:
    """The file's content, whose first bytes tell its compression whatever its extension."""
    with _opened(source, streaming) as stream:
        for _ in range(_MOST_LAYERS):
            with _reporting_damage():
                packed = _packed(stream)
            if packed is None:
                break
            stream = spooled(_unpacked(packed), streaming)
        head = head_of(stream)
        if not head:
            raise ValueError("the file is empty")
        for magic, what in _UNSUPPORTED.items():
            if head.startswith(magic):
                raise ValueError(f"this is {what}")
        yield stream


def read_bytes(source: Source) -> bytes:
    with open_source(source) as stream:
        return stream.read()
