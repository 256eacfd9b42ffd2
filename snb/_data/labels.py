"""Class labels as class numbers."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.frames import in_usual_dtype, native, unmasked
from snb._data.levels import MISSING, factor, match_levels, plain, positions_in, sorted_positions
from snb._runtime.arrays import Codes
from snb._runtime.options import listed

_RENUMBERED = (
    ". scikit-learn's cross_val_predict, VotingClassifier and StackingClassifier renumber the sorted labels "
    "from 0 before they fit; there, name a class by that number"
)


@dataclass(frozen=True)
class Classes:
    """The labels in R's factor order, which numbers the classes and breaks ties.

    scikit-learn's metrics assume sorted labels, so results are shown in the order `shown`. The two differ
    only for a pandas categorical whose categories are not sorted.
    """

    labels: NDArray[Any]

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def values(self) -> list[Any]:
        return [plain(label) for label in self.labels]

    @property
    def shown(self) -> list[int]:
        return sorted_positions(self.values)

    def number_of(self, label: Any, where: str) -> int:
        """The number of the class that a label, or its text, names."""
        (number,) = positions_in(self.values, [plain(label)])
        if number == MISSING:
            message = f"{where} names the label {label!r}, but the classes are {listed(self.values)}"
            is_numbered = self.labels.dtype.kind in "iu" and self.values == list(range(len(self)))
            raise ValueError(message + _RENUMBERED if is_numbered else message)
        return number

    def encode(self, y: Any, n_rows: int, name: str) -> Codes:
        """Class numbers of further labels, which must all be known."""
        vector = as_labels(y, n_rows, name)
        codes = match_levels(vector, self.values, name)
        if len(unknown := np.flatnonzero(codes == MISSING)):
            label = plain(np.asarray(vector, dtype=object)[unknown[0]])
            raise ValueError(
                f"{name} has the label {label!r} at position {unknown[0]}, but the classes are "
                f"{listed(self.values)}"
            )
        return codes


def _object_array(values: Any) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))


def as_labels(y: Any, n_rows: int, name: str = "y") -> Any:
    """Labels as a Series or a 1-D array of the right length."""
    if y is None:
        raise ValueError(f"fitting requires {name} to be passed, but the target {name} is None")
    if isinstance(y, str):
        raise ValueError(f"{name} must have a label for each row, as in frame[{y!r}], not be a name")
    y = unmasked(native(y))
    if isinstance(y, pd.Categorical | pd.Index | pd.api.extensions.ExtensionArray):
        y = pd.Series(y)
    elif isinstance(y, list | tuple):
        kinds = {type(label) for label in y}
        mixed = tuple in kinds or (len(kinds) > 1 and any(issubclass(kind, str) for kind in kinds))
        y = _object_array(y) if mixed else np.asarray(y)  # NumPy would turn NaN beside text into "nan"
    elif not isinstance(y, pd.Series | pd.DataFrame):
        y = np.asarray(y)
    if y.ndim == 2 and y.shape[1] == 1:
        from sklearn.exceptions import DataConversionWarning

        message = f"A column-vector y was passed when a 1d array was expected; pass {name} as one dimension"
        warnings.warn(message, DataConversionWarning, stacklevel=5)
        y = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else y[:, 0]
    if y.ndim != 1:
        raise ValueError(f"{name} should be a 1d array of labels, but has shape {y.shape}")
    if len(y) != n_rows:
        raise ValueError(f"{name} has {len(y)} labels for {n_rows} rows: inconsistent numbers of samples")
    return in_usual_dtype(y)


def require_labelled(codes: NDArray[np.integer], name: str) -> None:
    if len(missing := np.flatnonzero(codes == MISSING)):
        raise ValueError(
            f"{name} has missing labels (NaN) at position {listed(missing)}; drop those rows or label them"
        )


def learn_labels(y: Any, n_rows: int, *, as_r: bool = False, name: str = "y") -> tuple[Codes, Classes]:
    """Class numbers and the classes that occur. `as_r` allows one class, and keeps unused levels."""
    vector = as_labels(y, n_rows, name)
    name = name if getattr(vector, "name", None) is None else f"the target {vector.name!r}"
    codes, levels = factor(vector, name)
    require_labelled(codes, name)
    if isinstance(vector.dtype, pd.CategoricalDtype):
        used = np.bincount(codes, minlength=len(levels)) >= (0 if as_r else 1)
        codes = (np.cumsum(used, dtype=np.int32) - 1)[codes]
        labels = np.asarray(vector.cat.categories)[used]
    else:
        for level in levels:
            if isinstance(level, complex) or (isinstance(level, float) and not level.is_integer()):
                raise ValueError(
                    f"Unknown label type: {name} is continuous, with values such as {level!r}; "
                    "a classifier needs classes"
                )
        simple = isinstance(vector.dtype, np.dtype) and vector.dtype != object
        if simple and vector.dtype.kind in "mM":  # NumPy would drop a Timestamp's nanoseconds
            labels = np.array([level.asm8 for level in levels], dtype=vector.dtype)
        else:
            labels = np.array(levels, dtype=vector.dtype) if simple else _object_array(levels)
    if labels.dtype == object and {type(label) for label in labels} in ({int}, {bool}, {float}):
        numbers = np.array(labels.tolist())  # scikit-learn's metrics refuse numbers held as objects
        labels = numbers if numbers.tolist() == labels.tolist() else labels  # long integers may be rounded
    if len(labels) < 2 and not as_r:
        raise ValueError(f"{name} has only one class, {plain(labels[0])!r}; a classifier needs at least two")
    return codes, Classes(labels)
