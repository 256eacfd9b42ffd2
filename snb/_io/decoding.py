"""The bytes of a text file as text."""

from __future__ import annotations

import codecs
import io
import re
from typing import BinaryIO, TextIO

from snb._io.request import Request, option

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 4096  # bytes that tell text from binary data
_BLOCK = 2**16
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_MOST_CONTROLS, _MOST_CONTROLS_AND_NULS = 1 / 50, 1 / 4  # as shares of the characters of a text file
_CONTEXT = 12  # characters on either side of a byte, to show the word that it is in
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 shows by the zero byte of each digit and separator, always on the same side."""
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _require_text(text: str) -> None:
    head = re.sub("\0+", "\0", text[:_SAMPLE])  # fixed-width exports pad with NULs
    controls = _CONTROL.findall(head)
    if len(controls) - controls.count("\0") > _MOST_CONTROLS * len(head) or len(
        controls
    ) > _MOST_CONTROLS_AND_NULS * len(head):
        raise ValueError("this is a binary file, and not a table in any format that snb reads")


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"line {line} is not valid {encoding} (byte 0x{data[error.start]:02x}); mend it, or name the "
            f"file's encoding with {option('encoding')}"
        ) from None


def _utf8_or_legacy(data: bytes, request: Request) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        first = error.start
    _require_text(data[:_SAMPLE].decode("latin-1"))
    partly_utf8 = not data.decode(errors="ignore").isascii()  # a code page would garble that part
    text = _decoded(data, "utf-8" if partly_utf8 else "windows-1252")
    around = re.findall(r"[^\s,;\"']+", text[max(first - _CONTEXT, 0) : first + _CONTEXT])
    example = next((word for word in around if not word.isascii()), text[first])
    request.note(f"not UTF-8, so read as Windows-1252; if {example!r} is wrong, give {option('encoding')}")
    return text


def _cleaned(data: bytes, request: Request) -> str:
    encoding = _marked_encoding(data) or request.encoding or _unmarked_utf16(data)
    text = _decoded(data, encoding) if encoding else _utf8_or_legacy(data, request)
    _require_text(text)
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a")


def _is_clean_utf8(stream: BinaryIO) -> bool:
    """Whether it is UTF-8 with \\n or \\r\\n for line ends, and nothing to remove but a byte-order mark."""
    if stream.read(2 * len(codecs.BOM_UTF8)) == 2 * codecs.BOM_UTF8:
        return False
    stream.seek(0)
    while block := stream.read(_BLOCK) + stream.readline():
        if b"\0" in block or b"\x1a" in block or (b"\r" in block and _LONE_RETURN.search(block)):
            return False
        try:
            block.decode()
        except UnicodeDecodeError:
            return False
    return True


def decode(stream: BinaryIO, request: Request) -> TextIO:
    """The text, with \\n for each line end and no byte-order mark. Plain UTF-8 is not held in memory."""
    stream.seek(0)
    may_be_utf8 = codecs.lookup(request.encoding or "utf-8").name in ("utf-8", "utf-8-sig")
    is_clean = may_be_utf8 and _is_clean_utf8(stream)
    stream.seek(0)
    if is_clean:
        _require_text(stream.read(_SAMPLE).decode(errors="ignore"))
        stream.seek(0)
    else:
        stream = io.BytesIO(_cleaned(stream.read(), request).encode(errors="replace"))
    return io.TextIOWrapper(stream, encoding="utf-8-sig")
