"""Between estimators and their files."""

from __future__ import annotations

import importlib
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from snb._runtime.files import PathLike
from snb._runtime.options import flag, listed
from snb.export._file.contents import LAYOUTS, Contents
from snb.export._file.envelope import invalid_file, read_file, write_file
from snb.export._file.values import Unsaved

T = TypeVar("T")

_BASELINES = ("CFS", "Boruta", "SelectiveNB", "Lasso")


class NoDiagnosticsError(ValueError, AttributeError):
    """A diagnostic was asked of a model that was saved without them. `hasattr` takes it for absent."""


class Diagnostic(Generic[T]):
    """Declares a fitted attribute that a file without diagnostics lacks, so that asking for it says why.

    Python looks in the instance first, so this is reached only where `fit` or `load` has not set it.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, estimator: Any, owner: type) -> T:
        if estimator is None:
            return self  # type: ignore[return-value]
        check_is_fitted(estimator)
        raise NoDiagnosticsError(
            f"this {owner.__name__} was saved without diagnostics, so it has no {self._name}; "
            "fit it again and save it with them"
        )


def _estimator_class(name: str) -> Any:
    """The class of one of the names in LAYOUTS, which are the only ones that a file can give."""
    return getattr(importlib.import_module("snb.baselines" if name in _BASELINES else "snb"), name)


def _saved_options(estimator: Any) -> dict[str, Any]:
    """A list of splits belongs to the training rows, so it is left out. A Series would lose its labels."""
    options = estimator.get_params(deep=False)
    if np.iterable(options.get("cv")):
        options["cv"] = Unsaved("the list of splits")
    if isinstance(options.get("priors"), pd.Series):
        options["priors"] = options["priors"].to_dict()
    return options


def save(estimator: Any, path: PathLike, diagnostics: bool) -> None:
    """The diagnostic `key` of a file is the estimator's attribute `key_`."""
    check_is_fitted(estimator)
    name = type(estimator).__name__
    if name not in LAYOUTS or type(estimator) is not _estimator_class(name):
        raise ValueError(f"{name} is not one of snb's own estimators, so it cannot be saved; pickle it")
    keys, found = LAYOUTS[name].diagnostics, None
    if flag("diagnostics", diagnostics) and all(hasattr(estimator, f"{key}_") for key in keys):
        found = {key: getattr(estimator, f"{key}_") for key in keys}
    write_file(Contents(name, _saved_options(estimator), estimator.model_, found), path)


def load(path: PathLike) -> Any:
    """Read an estimator that `save` wrote, in this release or any earlier one. No code from the file is run.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    estimator
        Fitted, and of the class that was saved.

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
    contents = read_file(path)
    kind = _estimator_class(contents.estimator)
    if unknown := sorted(contents.params.keys() - kind().get_params().keys()):
        raise invalid_file(path, f"{contents.estimator} has no option {listed(unknown)}")
    estimator = kind(**contents.params)
    estimator.model_ = contents.model
    for key, value in (contents.diagnostics or {}).items():
        setattr(estimator, f"{key}_", value)
    return estimator
