"""Sparse naive Bayes with R's exact answers."""

# Names load at first use, so that `snb --help` does not import the numeric stack.

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from snb._version import __version__

if TYPE_CHECKING:
    from snb._comparison import compare
    from snb._estimators.cv import SparseNBCV
    from snb._estimators.discretizer import MDLPDiscretizer
    from snb._estimators.naive import NaiveBayes
    from snb._estimators.sparse import SparseNB
    from snb._evaluation import evaluate
    from snb._persistence.model_file import load
    from snb._reading import read_table
    from snb._scoring.constraints import Constraint, InfeasibleError
    from snb._search.exhaustive import exhaustive_search

__all__ = [
    "Constraint",
    "InfeasibleError",
    "MDLPDiscretizer",
    "NaiveBayes",
    "SparseNB",
    "SparseNBCV",
    "__version__",
    "compare",
    "evaluate",
    "exhaustive_search",
    "load",
    "read_table",
]

_HOMES = {
    "Constraint": "_scoring.constraints",
    "InfeasibleError": "_scoring.constraints",
    "MDLPDiscretizer": "_estimators.discretizer",
    "NaiveBayes": "_estimators.naive",
    "SparseNB": "_estimators.sparse",
    "SparseNBCV": "_estimators.cv",
    "compare": "_comparison",
    "evaluate": "_evaluation",
    "exhaustive_search": "_search.exhaustive",
    "load": "_persistence.model_file",
    "read_table": "_reading",
}
_MODULES = ("baselines", "datasets", "plot", "r")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"snb.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"snb.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'snb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
