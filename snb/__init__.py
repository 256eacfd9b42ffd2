"""Sparse naive Bayes with R's exact answers."""

# Names load at first use, so that `snb --help` does not import the numeric stack.

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from snb._runtime.collector import collector_paused as _collector_paused
from snb._version import __version__

if TYPE_CHECKING:
    from snb._decision.constraints import Constraint, InfeasibleError
    from snb._estimators.cv import SparseNBCV
    from snb._estimators.discretizer import MDLPDiscretizer
    from snb._estimators.naive import NaiveBayes
    from snb._estimators.saving import load
    from snb._estimators.sparse import SparseNB
    from snb._evaluation.comparison import compare
    from snb._evaluation.cross_validation import evaluate
    from snb._io import read_table
    from snb._model.model import Model
    from snb._model.terms import Bins, Term
    from snb._paper.exhaustive import exhaustive_search

__all__ = [
    "Bins",
    "Constraint",
    "InfeasibleError",
    "MDLPDiscretizer",
    "Model",
    "NaiveBayes",
    "SparseNB",
    "SparseNBCV",
    "Term",
    "__version__",
    "compare",
    "evaluate",
    "exhaustive_search",
    "load",
    "read_table",
]

_HOMES = {
    "Bins": "_model.terms",
    "Constraint": "_decision.constraints",
    "InfeasibleError": "_decision.constraints",
    "MDLPDiscretizer": "_estimators.discretizer",
    "Model": "_model.model",
    "NaiveBayes": "_estimators.naive",
    "SparseNB": "_estimators.sparse",
    "SparseNBCV": "_estimators.cv",
    "Term": "_model.terms",
    "compare": "_evaluation.comparison",
    "evaluate": "_evaluation.cross_validation",
    "exhaustive_search": "_paper.exhaustive",
    "load": "_estimators.saving",
    "read_table": "_io",
}
_MODULES = ("baselines", "datasets", "export", "plot", "r")


def _import(module: str) -> Any:
    with _collector_paused():
        return importlib.import_module(f"snb.{module}")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return _import(name)
    if name in _HOMES:
        return getattr(_import(_HOMES[name]), name)
    raise AttributeError(f"module 'snb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
