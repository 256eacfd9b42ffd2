"""Reading a path as a shell would, and writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import select
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snb._runtime.interrupts import deferred

PathLike = str | os.PathLike[str]

_MOST_LINKS = 40  # as many as Linux follows
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")
_COPIED_BYTES = 2**24  # at a time
_ACL = "system.posix_acl_access"


def local_path(path: PathLike) -> Path:
    """`path` with a leading `~` or `~user` expanded. Every path that is read or written goes through here."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on a name such as ~old.csv)


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return local_path(first).samefile(local_path(second))
    except OSError:
        return os.path.realpath(local_path(first)) == os.path.realpath(local_path(second))


def write_all(stream: Any, data: bytes) -> None:
    """Write every byte to an unbuffered stream, which may take only some at a time."""
    rest = memoryview(data)
    while rest:
        taken = stream.write(rest)
        if taken is None:  # a non-blocking pipe that is full
            select.select([], [stream], [])
        else:
            rest = rest[taken:]


@contextlib.contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Make an error name the path as it was given, not a draft or the end of a link."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _destination(path: PathLike) -> Path | int:
    """The file at the end of any symbolic links, or the number of the open descriptor that `path` names."""
    if os.fspath(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    target = local_path(path)
    # Links are followed one at a time, as /dev/stdout leads through a descriptor to the file behind it.
    for _ in range(_MOST_LINKS):
        target = Path(os.path.realpath(target.parent), target.name)
        if found := _DESCRIPTOR.fullmatch(str(target)):
            ours = found["process"] in (None, str(os.getpid()))
            return int(found["number"]) if ours else target
        if not target.is_symlink():
            return target
        target = target.parent / target.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _existing(target: Path) -> os.stat_result | None:
    """The status of the file that is there, if any. One that must not be written is refused."""
    try:
        status = target.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # whom the system lets write anything
    allowed = os.access(target, os.W_OK, effective_ids=os.access in os.supports_effective_ids)
    if not allowed or (is_root and not status.st_mode & stat.S_IWUSR):
        raise OSError(errno.EACCES, "the file is read-only")
    return status


def _is_stream(target: Path, old: os.stat_result | None) -> bool:
    """Whether this is a pipe, a device or another process's descriptor, none of which can be replaced."""
    return old is not None and (not stat.S_ISREG(old.st_mode) or bool(_DESCRIPTOR.fullmatch(str(target))))


@contextlib.contextmanager
def _draft(target: Path, old: os.stat_result | None) -> Iterator[io.FileIO]:
    """A new file beside `target`, removed unless it is renamed. In place of an old file it starts private."""
    name = target.with_name(f".snb-{uuid.uuid4().hex}.tmp")
    mode = 0o666 if old is None else old.st_mode & 0o600
    try:
        with io.FileIO(name, "x+", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            yield stream
    finally:
        with contextlib.suppress(OSError):
            name.unlink()


def _attributes(file: Path | int) -> dict[str, bytes]:
    """The extended attributes, where the system has them. Linux keeps access control lists there."""
    try:
        names = os.listxattr(file) if hasattr(os, "listxattr") else []
    except OSError:
        names = []
    return {name: os.getxattr(file, name) for name in names}


def _copy_permissions(target: Path, old: os.stat_result, draft: int) -> bool:
    """Give the draft the old file's owner, group, attributes and mode. False if that is not allowed."""
    try:
        new = os.fstat(draft)
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.fchown(draft, old.st_uid, old.st_gid)
        wanted, inherited = _attributes(target), _attributes(draft)
        if _ACL in inherited and _ACL not in wanted:
            os.removexattr(draft, _ACL)
        for name, value in wanted.items() - inherited.items():
            os.setxattr(draft, name, value)
        if os.fstat(draft).st_mode != old.st_mode and hasattr(os, "fchmod"):
            os.fchmod(draft, stat.S_IMODE(old.st_mode))
    except OSError:
        return False
    return True


def _copy(source: Any, stream: io.FileIO, start: int, stop: int) -> None:
    source.seek(start)
    stream.seek(start)
    for at in range(start, max(stop, start + 1), _COPIED_BYTES):
        write_all(stream, source.read(max(0, min(_COPIED_BYTES, stop - at))))


def _overwrite(target: Path, draft: io.FileIO) -> None:
    """Copy a draft into the file itself, and put its old content back if that fails."""
    backup = tempfile.SpooledTemporaryFile(_COPIED_BYTES, dir=str(target.parent))  # noqa: SIM115
    with deferred(), backup, io.FileIO(target, "r+") as stream:
        shutil.copyfileobj(stream, backup)
        before, after = backup.tell(), draft.seek(0, os.SEEK_END)
        try:
            _copy(draft, stream, before, after)  # first, so that a full disk is met before any change
            _copy(draft, stream, 0, min(before, after))
            os.fsync(stream.fileno())
            stream.truncate(after)
        except BaseException:
            stream.truncate(before)
            _copy(backup, stream, 0, before)
            raise


def _replace(target: Path, old: os.stat_result | None, draft: io.FileIO) -> None:
    """Rename a finished draft over `target`, unless that would part it from its owner or its other names."""
    can_stand_in = old is None or (old.st_nlink == 1 and _copy_permissions(target, old, draft.fileno()))
    os.fsync(draft.fileno())
    if can_stand_in:
        draft.close()
        try:
            Path(str(draft.name)).replace(target)
            return
        except OSError as error:
            if error.errno != errno.EBUSY:  # a file mounted into a container cannot be renamed over
                raise
    with io.FileIO(draft.name) if draft.closed else draft as finished:
        _overwrite(target, finished)


def check_writable(path: PathLike) -> None:
    """Raise now, changing nothing, the error that `write_whole` would meet in opening `path`."""
    with _naming(path):
        target = _destination(path)
        if isinstance(target, int):
            os.write(target, b"")
        elif not _is_stream(target, old := _existing(target)):
            with _draft(target, old):
                pass


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that adds bytes to the file. If the block fails, any earlier file stays as it was.

    An earlier file keeps its owner, permissions and links. An open descriptor such as /dev/stdout is written
    where it stands, so that what the shell sent to the same file stays.
    """

    def write(data: bytes) -> None:
        with _naming(path):
            write_all(stream, data)

    with contextlib.ExitStack() as stack:
        with _naming(path):
            target = _destination(path)
            if isinstance(target, int):
                for printed in (sys.stdout, sys.stderr):  # what was printed earlier comes first
                    with contextlib.suppress(AttributeError, OSError, ValueError):
                        printed.flush()
                stream = stack.enter_context(io.FileIO(target, "w", closefd=False))
            elif _is_stream(target, old := _existing(target)):
                stream = stack.enter_context(io.FileIO(target, "a"))
            else:
                stream = stack.enter_context(_draft(target, old))
        yield write
        if not isinstance(target, int) and not _is_stream(target, old):
            with _naming(path):
                _replace(target, old, stream)


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write `content`, text as UTF-8, as `writing` does."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path) as write:
        write(data)
