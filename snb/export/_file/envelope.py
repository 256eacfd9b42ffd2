"""A model file as a whole: its version, its checksum, and the migrations of older versions."""

from __future__ import annotations

import hashlib
import json
from typing import Any

from snb._runtime.files import PathLike, local_path, write_whole
from snb._version import __version__
from snb.export._file import format_1
from snb.export._file.contents import Contents, read_contents, write_contents
from snb.export._file.fields import Field
from snb.export._file.packing import compact_json

FORMAT = "snb-model"
FORMAT_VERSION = 2
_MIGRATIONS = {1: format_1.migrate}  # from each older version to the next


def checksum(document: dict[str, Any]) -> str:
    """Of the content, so that indentation, key order and line endings may change."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def write_file(contents: Contents, path: PathLike) -> None:
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "snb_version": __version__}
    document = head | write_contents(contents)
    write_whole(path, compact_json(document | {"sha256": checksum(document)}) + "\n")


def _read_document(path: PathLike) -> dict[str, Any]:
    try:
        document = json.loads(local_path(path).read_bytes())
    except ValueError:
        raise ValueError(f"{path} is not an snb model, or is cut short: it is not whole JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is JSON, but not an snb model")
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has model format version {version}, newer than the {FORMAT_VERSION} that "
            f"snb {__version__} reads; upgrade snb"
        )
    if document.get("sha256") != checksum(document):
        raise ValueError(f"{path} was edited or damaged after it was saved: its checksum does not match")
    if type(version) is not int or version < 1:
        raise invalid_file(path, "format_version must be a whole number from 1")
    return document


def invalid_file(path: PathLike, reason: object) -> ValueError:
    return ValueError(f"{path} is not a valid snb model: {reason}")


def read_file(path: PathLike) -> Contents:
    """The contents of a file of any released version, with every field checked."""
    try:
        document = _read_document(path)
        try:
            for version in range(document["format_version"], FORMAT_VERSION):
                document = _MIGRATIONS[version](Field(document))
            return read_contents(Field(document))
        except ValueError as error:
            raise invalid_file(path, error) from None
    except RecursionError:
        raise invalid_file(path, "it is nested too deeply") from None


def read_stand_in(path: PathLike) -> Any:
    """An object with the class name and the `model_` of a saved estimator, which is all that exports read.

    The estimator itself needs scikit-learn, whose import takes as long as the rest of a command.
    """
    contents = read_file(path)
    return type(contents.estimator, (), {"model_": contents.model})()
