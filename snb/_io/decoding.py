"""The bytes of a text file as text."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, TextIO

from snb._io.request import Request, option
from snb._io.streaming import spooled

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 4096  # bytes that tell text from binary data
_BLOCK = 2**16
_CHUNK = 2**20  # bytes decoded at a time
_UNDECODED = re.compile("[\udc80-\udcff]")  # what surrogateescape makes of a byte that is not UTF-8
_BEYOND_ASCII = re.compile("[^\0-\x7f\udc80-\udcff]")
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


def _decoded(stream: BinaryIO, encoding: str, errors: str = "strict") -> Iterator[str]:
    """The text, a part at a time."""
    stream.seek(0)
    codec = codecs.lookup(encoding).name
    if codec in ("utf-16", "utf-32") and not _marked_encoding(stream.read(len(codecs.BOM_UTF32))):
        codec += "-le"
    stream.seek(0)
    decoder, line, data = codecs.getincrementaldecoder(codec)(errors), 1, b" "
    while data:
        data, state = stream.read(_CHUNK), decoder.getstate()
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            decoder.setstate(state)
            decoder.errors = "replace"
            line += decoder.decode(data[: error.start - len(error.object)]).count("\n")
            raise ValueError(
                f"line {line} is not valid {encoding} (byte 0x{error.object[error.start]:02x}); mend it, or "
                f"name the file's encoding with {option('encoding')}"
            ) from None
        line += text.count("\n")
        yield text


def _utf8_or_legacy(stream: BinaryIO, head: bytes, request: Request) -> str:
    """The encoding of a file that names none."""
    around, is_partly_utf8 = "", False
    for text in _decoded(stream, "utf-8", "surrogateescape"):
        if text.isascii():
            continue
        is_partly_utf8 = is_partly_utf8 or _BEYOND_ASCII.search(text) is not None
        if not around and (first := _UNDECODED.search(text)):
            around = text[max(first.start() - _CONTEXT, 0) : first.start() + _CONTEXT]
    if around:
        _require_text(head.decode("latin-1"))
    if not around or is_partly_utf8:  # a code page would garble that part
        return "utf-8"
    around = around.encode(errors="surrogateescape").decode("windows-1252", "replace")
    words = re.findall(r"[^\s,;\"']+", around)
    example = next(word for word in (*words, *around) if not word.isascii())
    request.note(f"not UTF-8, so read as Windows-1252; if {example!r} is wrong, give {option('encoding')}")
    return "windows-1252"


def _plain_lines(text: str) -> str:
    return (re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text).replace("\0", "")


def _cleaned(stream: BinaryIO, request: Request) -> Iterator[bytes]:
    """The text as plain UTF-8, a part at a time."""
    head = stream.read(_SAMPLE)
    encoding = _marked_encoding(head) or request.encoding or _unmarked_utf16(head)
    held, is_start = "", True  # the end of a part waits, as it may be half a line end, or the file's end
    for i, part in enumerate(_decoded(stream, encoding or _utf8_or_legacy(stream, head, request))):
        if i == 0:
            _require_text(part)
        text = held + part
        ready = text.rstrip("\r\0\x1a")
        held, ready = text[len(ready) :], _plain_lines(ready)
        if is_start:
            ready = ready.lstrip("\ufeff")
            is_start = not ready
        yield ready.encode(errors="replace")
    yield _plain_lines(held).removesuffix("\x1a").encode()


def _is_clean_utf8(stream: BinaryIO) -> bool:
    """Whether it is UTF-8 with \\n or \\r\\n for line ends, and nothing to remove but a byte-order mark."""
    if stream.read(2 * len(codecs.BOM_UTF8)) == 2 * codecs.BOM_UTF8:
        return False
    stream.seek(0)
    while block := stream.read(_BLOCK) + stream.readline(_CHUNK):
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
        stream = spooled(_cleaned(stream, request), request.streaming)
    return io.TextIOWrapper(stream, encoding="utf-8-sig")
