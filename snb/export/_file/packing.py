"""Bytes as compressed text, for the parts of a model file that are too large to read by eye."""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any

from snb._runtime.limits import require_memory

_READABLE_CHARACTERS = 2**18  # a longer section is packed; this is a few hundred terms
_BYTES_A_CHARACTER = 12  # roughly what Python's objects take for a character of JSON


def pack(data: bytes | memoryview, level: int = zlib.Z_DEFAULT_COMPRESSION) -> str:
    return base64.b64encode(zlib.compress(data, level)).decode()


def unpack(text: str, size: int) -> bytes:
    """The `size` bytes that `text` holds. No more than that are ever unpacked."""
    require_memory(size, "unpacking it")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error):
        raise ValueError("its packed data is damaged") from None
    if len(data) != size:
        raise ValueError("its packed data has the wrong size")
    return data


def compact_json(data: Any) -> str:
    return json.dumps(data, allow_nan=False, separators=(",", ":"))


def pack_section(section: dict[str, Any]) -> dict[str, Any]:
    """The section itself or, if it is long, its JSON packed."""
    text = compact_json(section).encode()
    return section if len(text) <= _READABLE_CHARACTERS else {"size": len(text), "packed": pack(text)}


def unpack_section(text: str, size: int) -> Any:
    require_memory(_BYTES_A_CHARACTER * size, "unpacking it")
    return json.loads(unpack(text, size))
