"""The bytes of a local file, unpacked."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from snb._runtime.files import PathLike, local_path
from snb._runtime.options import listed

ZIP = b"PK\x03\x04"
_COMPRESSED = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ\x00": lzma}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as plain .xlsx or CSV",
    b"PAR1\x15": "a Parquet file; load it with pandas and pass the frame, or save it as CSV",
    b"ARROW1\0": "a Feather file; load it with pandas and pass the frame, or save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; save it with gzip, bzip2 or xz",
    b"%PDF-": "a PDF document, not a table",
}
_MOST_LAYERS = 3


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _unzipped(data: bytes) -> bytes:
    """The only file of an archive; a workbook as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
        if "[Content_Types].xml" in names:
            return data
        if "content.xml" in names:
            raise ValueError("this is an OpenDocument file; save it as .xlsx or CSV")
        if len(names) != 1:
            raise ValueError(f"the archive holds {len(names)} files ({listed(names, 5)}); unpack the table")
        return archive.read(names[0])


def _unpacked(data: bytes) -> bytes:
    if data.startswith(ZIP):
        return _unzipped(data)
    for magic, module in _COMPRESSED.items():
        if re.match(magic, data):
            return bytes(module.decompress(data))
    return data


def read_bytes(path: PathLike) -> bytes:
    """The file's content, whose first bytes tell its compression whatever its extension."""
    file = local_path(path)
    if re.match(r"[A-Za-z][\w+.-]+://", str(path)) and not file.exists():
        raise ValueError("only local files are read; download it first")
    if file.is_dir():
        raise ValueError("this is a directory, not a file")
    data = file.read_bytes()
    try:
        for _ in range(_MOST_LAYERS):
            data = _unpacked(data)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"the file is truncated or damaged ({error})") from None
    if not data:
        raise ValueError("the file is empty")
    for magic, what in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise ValueError(f"this is {what}")
    return data
