"""The bytes of a text file as text."""

from __future__ import annotations

import codecs
import re

from snb._io.request import Request, option

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 4096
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
    if len(controls) - controls.count("\0") > len(head) / 50 or len(controls) > len(head) / 4:
        raise ValueError("this is a binary file, not CSV, TSV, ARFF, .rds, .RData or .xlsx")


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
    around = re.findall(r"[^\s,;\"']+", text[max(first - 12, 0) : first + 12])
    example = next((word for word in around if not word.isascii()), text[first])
    request.note(f"not UTF-8, so read as Windows-1252; if {example!r} is wrong, give {option('encoding')}")
    return text


def decode(data: bytes, request: Request) -> str:
    """The text, with \\n for each line end and no byte-order mark."""
    encoding = _marked_encoding(data) or request.encoding or _unmarked_utf16(data)
    text = _decoded(data, encoding) if encoding else _utf8_or_legacy(data, request)
    _require_text(text)
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    return text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a")
