"""Keeping compiled kernels on disk.

numba's `cache=True` will not do. It renews an entry only when the kernel's own file changes, so a function or
a constant from another file stays as it was before an upgrade. It raises on a damaged file or a full disk.
And it writes its index before the code, so a failed write leaves a new index that points to old code.

numba has no public way to change this. All that snb uses of its internals is in this file: a
dispatcher's `_cache`, the class `FunctionCache` with its `_cache_file`, and `serialize.dumps`. numba still
chooses the folder, tells signatures and processors apart, and turns code into data and back. If any of these
changes, kernels are compiled in each process, which is slower but never stale.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from snb._runtime.files import write_whole
from snb._runtime.interrupts import deferred
from snb._runtime.sources import source_digest

# Why the compiled code of a function is not kept, for each function that this is true of.
not_kept: dict[Callable[..., Any], str] = {}


class _Entries:
    """A file for each signature of one kernel: a checksum of the source and the code, then the code.

    Stale, damaged and half-written files all fail the checksum, and so are compiled again and replaced.
    """

    def __init__(self, function: Callable[..., Any], folder: str, dumps: Callable[[Any], bytes]) -> None:
        import numba

        source = Path(function.__code__.co_filename)
        self._prefix = Path(folder, f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}")
        versions = (
            function.__qualname__,
            function.__code__.co_firstlineno,
            numba.__version__,
            np.__version__,
        )
        self._stamp = source_digest(source) + repr(versions).encode()
        self._dumps = dumps

    def _file(self, key: Any) -> Path:
        return Path(f"{self._prefix}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + code).digest()

    def _files(self) -> Iterator[Path]:
        return self._prefix.parent.glob(f"{self._prefix.name}.*.nbc")

    def _current_code(self, file: Path) -> bytes | None:
        content = file.read_bytes()
        size = hashlib.sha256().digest_size
        return content[size:] if content[:size] == self._checksum(content[size:]) else None

    def has_code(self) -> bool:
        return any(self._current_code(file) for file in self._files())

    def load(self, key: Any) -> Any:
        if (code := self._current_code(self._file(key))) is None:
            return None
        saved_key, data = pickle.loads(code)
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        code = self._dumps((key, data))
        self._file(key).unlink(missing_ok=True)  # whoever owns it, and whatever its mode
        write_whole(self._file(key), self._checksum(code) + code)

    def seconds_without(self) -> float:
        return float(self._current_code(Path(f"{self._prefix}.seconds")) or 0)

    def keep_seconds_without(self, seconds: float) -> None:
        text = str(float(seconds)).encode()
        write_whole(Path(f"{self._prefix}.seconds"), self._checksum(text) + text)

    def flush(self) -> None:
        for file in self._files():
            file.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Have `dispatcher`, which compiles `function`, load and save its code. No failure in that is fatal."""
    import numba

    try:
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        try:
            cache: Any = FunctionCache(function)
        except RuntimeError:
            raise OSError("no cache folder can be written; NUMBA_CACHE_DIR names one") from None
        if not (hasattr(dispatcher, "_cache") and hasattr(cache, "_cache_file")):
            raise AttributeError
        cache._cache_file = _Entries(function, cache.cache_path, dumps)
        cache.load_overload = functools.partial(_load, cache.load_overload)
        cache.save_overload = functools.partial(_save, function, cache.save_overload)
        dispatcher._cache = cache
    except OSError as error:
        not_kept[function] = _reason(error)
    except Exception:
        not_kept[function] = f"snb does not know the cache of numba {numba.__version__}"


def is_on_disk(dispatcher: Any) -> bool:
    """Whether code compiled from the present source is kept for `dispatcher`."""
    try:
        return dispatcher._cache._cache_file.has_code()
    except (AttributeError, OSError):
        return False


def seconds_without(dispatcher: Any) -> float:
    """For how long earlier processes ran the present source of `dispatcher` uncompiled."""
    try:
        return dispatcher._cache._cache_file.seconds_without()
    except (AttributeError, OSError):
        return 0.0


def keep_seconds_without(dispatcher: Any, seconds: float) -> None:
    with contextlib.suppress(AttributeError, OSError):
        dispatcher._cache._cache_file.keep_seconds_without(seconds)


def _load(load: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with deferred():  # the linker asks for the code through a callback
        try:
            return load(*arguments, **options)
        except Exception:
            return None


def _save(function: Callable[..., Any], save: Callable[..., Any], *arguments: Any, **options: Any) -> None:
    try:
        save(*arguments, **options)
    except Exception as error:
        not_kept[function] = _reason(error)
