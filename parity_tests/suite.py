"""What a parity suite is, and how answers are compared."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
R_REFERENCE = HERE.parent / "r_reference"

CLOSE = 1e-12  # the same formula, summed in another order or precision


@dataclass(frozen=True)
class Suite:
    """Cases, each a dict of arguments for both the R function and the Python one.

    Both return a dict. Values must be identical unless `tolerances` has their key.
    """

    name: str
    packages: tuple[str, ...]
    cases: Callable[[], list[dict]]
    oracle: str  # "FILE:FUNCTION", for a function in oracles/FILE.R
    ours: Callable[..., dict]
    tolerances: dict[str, float] = field(default_factory=dict)
    sources: tuple[str, ...] = ()  # scripts in r_reference/ that the oracle calls
    needs_data: bool = False
    check: Callable[[dict, dict, dict], None] | None = None  # (case, ours, R's), in place of equality

    @property
    def r_files(self):
        oracle = HERE / "oracles" / f"{self.oracle.partition(':')[0]}.R"
        return [*(R_REFERENCE / name for name in self.sources), oracle]

    @property
    def r_function(self):
        return self.oracle.partition(":")[2]


def all_suites():
    modules = pkgutil.iter_modules([str(HERE / "suites")])
    loaded = [importlib.import_module(f"parity_tests.suites.{module.name}") for module in modules]
    return [suite for module in loaded for suite in module.SUITES]


def _array(value):
    """R has no scalars, so a scalar is a vector of one."""
    array = np.atleast_1d(np.asarray(value))
    return array if array.dtype.kind in "biuf" else array.astype(str)


def difference(ours, theirs, tolerances, tolerance=0.0, path=""):
    """The first difference, in words, or None. A tolerance is absolute up to 1 and relative above."""
    if isinstance(theirs, dict) or isinstance(ours, dict):
        if not (isinstance(ours, dict) and isinstance(theirs, dict)) or ours.keys() != theirs.keys():
            return f"{path}: {str(ours)[:300]} against {str(theirs)[:300]}"
        pairs = [(ours[key], theirs[key], tolerances.get(key, tolerance), f"{path}.{key}") for key in theirs]
    elif isinstance(theirs, list) and any(isinstance(item, list | dict) for item in theirs):
        if len(ours) != len(theirs):
            return f"{path}: {len(ours)} items against {len(theirs)}"
        pairs = [(a, b, tolerance, f"{path}[{i}]") for i, (a, b) in enumerate(zip(ours, theirs, strict=True))]
    else:
        return _vector_difference(_array(ours), _array(theirs), tolerance, path)
    return next(filter(None, (difference(a, b, tolerances, *rest) for a, b, *rest in pairs)), None)


def _vector_difference(a, b, tolerance, path):
    if a.shape != b.shape or (a.size and (a.dtype.kind == "U") != (b.dtype.kind == "U")):
        return f"{path}: {a.tolist()[:20]} against {b.tolist()[:20]}"
    if not a.size:
        return None
    same = a == b
    if a.dtype.kind != "U":
        a, b = a.astype(float), b.astype(float)
        with np.errstate(invalid="ignore"):
            near = np.isfinite(b) & (np.abs(a - b) <= tolerance * np.maximum(1, np.abs(b)))
        same |= near | (np.isnan(a) & np.isnan(b))
    i = int(np.argmin(same))
    return None if same.all() else f"{path}[{i}]: {a[i].item()!r} against {b[i].item()!r}"
