"""The model file: a version, an estimator's options and fitted state, and a checksum."""

from __future__ import annotations

import hashlib
import importlib
import json
import zlib
from pathlib import Path
from typing import Any

from snb._runtime.files import PathLike, write_whole
from snb._version import __version__
from snb.export._values import decode, encode

FORMAT = "snb-model"
FORMAT_VERSION = 1

# The only classes that a file can name, and the public modules that hold them.
_ESTIMATORS = {
    "SparseNB": "snb",
    "SparseNBCV": "snb",
    "NaiveBayes": "snb",
    "MDLPDiscretizer": "snb",
    "CFS": "snb.baselines",
    "Boruta": "snb.baselines",
    "SelectiveNB": "snb.baselines",
}


def _estimator_class(name: str) -> Any:
    return getattr(importlib.import_module(_ESTIMATORS[name]), name)


def _checksum(document: dict[str, Any]) -> str:
    """Of the content, so that indentation, key order and line endings may change."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def save(estimator: Any, path: PathLike) -> None:
    name = type(estimator).__name__
    if name not in _ESTIMATORS or type(estimator) is not _estimator_class(name):
        raise ValueError(f"{name} is not one of snb's own estimators, so it cannot be saved; pickle it")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "snb_version": __version__,
        "estimator": name,
        "params": {key: encode(value, lenient=True) for key, value in estimator.get_params().items()},
        "state": {key: encode(getattr(estimator, attribute)) for key, attribute in estimator._saved.items()},
    }
    document["sha256"] = _checksum(document)
    write_whole(path, json.dumps(document, allow_nan=False) + "\n")


def _read(path: PathLike) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{path} is not an snb model, or is cut short: it is not whole JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is JSON, but not an snb model")
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has model format version {version}, newer than the {FORMAT_VERSION} that "
            f"snb {__version__} reads; upgrade snb"
        )
    if version != FORMAT_VERSION or document.get("sha256") != _checksum(document):
        raise ValueError(f"{path} was edited or damaged after it was saved: its checksum does not match")
    return document


def load(path: PathLike) -> Any:
    """Read an estimator that its `save` method wrote. No code from the file is run.

    Raises
    ------
    ValueError
        If the file is cut short, edited, from a newer release, or not a model.

    Examples
    --------
    >>> import snb
    >>> snb.NaiveBayes().fit([["a"], ["b"]], [0, 1]).save("model.json")
    >>> snb.load("model.json").predict([["b"]])
    array([1])
    """
    document = _read(path)
    try:
        kind = _estimator_class(document["estimator"])
        estimator = kind(**{key: decode(value) for key, value in document["params"].items()})
        for key, attribute in kind._saved.items():
            setattr(estimator, attribute, decode(document["state"][key]))
        estimator._check_loaded()
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, zlib.error) as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is not a valid snb model: {reason}") from None
    return estimator
