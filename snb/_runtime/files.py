"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

PathLike = str | os.PathLike[str]


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) so that a failure leaves any earlier file as it was."""
    data = content.encode() if isinstance(content, str) else content
    given = Path(path)
    if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
        given.write_bytes(data)
        return
    target = given.resolve()
    draft = target.with_name(f".snb-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
