"""The floors that a fitted estimator was given, read back from its public attributes."""

from __future__ import annotations

from typing import Any

from snb._data.labels import Classes
from snb._decision.constraints import as_constraints
from snb._decision.goal import Floor
from snb._decision.measures import OVERALL, PER_CLASS, Measure, resolve


def _floor(text: str, classes: Classes) -> Floor:
    """A measure that the user supplied, or one of scikit-learn's, keeps only its name."""
    name, _, rest = text.rpartition(" >")
    is_own = name in OVERALL or (":" in name and name.partition(":")[0] in PER_CLASS)
    measure = resolve(name, classes, "a floor") if is_own else Measure(name, "callable")
    return Floor(measure, float(rest.removeprefix("=")), strict=not rest.startswith("="))


def stated_floors(estimator: Any) -> list[Floor]:
    """From the record of the search, or from `constraints` if the model was saved without it."""
    if hasattr(estimator, "search_") and hasattr(estimator.search_, "floors"):
        texts = estimator.search_.floors
    else:
        texts = [str(each) for each in as_constraints(getattr(estimator, "constraints", None))]
    return [_floor(text, Classes(estimator.model_.classes)) for text in texts]
