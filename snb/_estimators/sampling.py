"""What `fit` is told of how its rows were sampled: weights, groups and splits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.dask_input import gathered
from snb._data.copies import ADVICE, Copies, find_copies
from snb._data.doubts import warn
from snb._data.frames import as_grid, take_rows
from snb._data.groups import PARTED, check_groups, group_labels, renumbered
from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.labels import Classes, as_labels
from snb._data.splits import Split, check_cv, divides, implies_no_structure, list_splits
from snb._data.table import Table
from snb._data.weights import as_row_counts, check_weights
from snb._decision.priors import check_priors
from snb._estimators.base import training_data
from snb._runtime.arrays import Codes, Floats
from snb._weighted.planning import Sampling


@dataclass(frozen=True)
class Sample:
    """The training rows with a weight above 0. `rows` has their positions in `given`: X, y and groups.

    If they were drawn from a long table, `sampled` has the share of each class that was drawn.
    """

    table: Table
    y: Codes
    classes: Classes
    weights: Floats | None
    groups: Codes | None
    rows: NDArray[np.intp]
    given: tuple[Any, Any, Any]
    sampled: Floats | None = None


def training_sample(
    X: TableLike,
    y: LabelsLike,
    categorical: Categorical,
    sample_weight: Any = None,
    groups: Any = None,
    *,
    sparse: bool = False,
) -> Sample:
    """Rows of weight 0 go before the columns are typed, so that they affect nothing."""
    X, y, sample_weight, groups = gathered(X, y, sample_weight, groups)
    X = grid = as_grid(X, sparse=sparse)
    n_rows = grid.shape[0]
    weights, numbers = check_weights(sample_weight, n_rows), check_groups(groups, n_rows)
    given = X, as_labels(y, n_rows), group_labels(groups, n_rows)
    rows, y = np.arange(n_rows), given[1]
    if weights is not None and not weights.all():
        rows = np.flatnonzero(weights)
        X, y, weights = take_rows(X, rows), take_rows(y, rows), weights[rows]
        numbers = None if numbers is None else renumbered(numbers[rows])
    return Sample(
        *training_data(X, y, categorical, sparse=sparse), as_row_counts(weights), numbers, rows, given
    )


def _split(
    cv: Any, sample: Sample, copies: Copies | None, is_whole: bool, rows: NDArray[np.intp]
) -> list[Split]:
    """The splits of some `rows` of the sample. If `is_whole`, `cv` is shown the rows of weight 0 as well."""
    positions, given = sample.rows[rows], sample.given
    if is_whole:
        place = np.full(len(given[1]), -1)
        place[positions] = np.arange(len(rows))
        placed = ((place[train], place[test]) for train, test in list_splits(cv, *given))
        splits = [(train[train >= 0], test[test >= 0]) for train, test in placed]
        if not (splits := [(train, test) for train, test in splits if len(train) and len(test)]):
            raise ValueError("no split of cv has rows with a sample_weight above 0 on both of its sides")
    else:
        splits = list_splits(cv, *(None if each is None else take_rows(each, positions) for each in given))
    if copies is not None and divides(splits, copies.groups[rows]):
        fault = f"{copies.describe(sample.classes)}, and cv would judge a row by its own copy"
        if not isinstance(cv, list):
            raise ValueError(f"{fault}; give cv as a number, or {ADVICE}")
        warn(f"{fault}, which flatters the model and lets in useless features; {ADVICE}")
    if sample.groups is not None and divides(splits, sample.groups[rows]):
        warn(PARTED)
    return splits


def require_no_structure(cv: Any) -> None:
    """Refuse a checked `cv` under which `confidence` may be void."""
    if not implies_no_structure(cv):
        name = "a list of splits" if isinstance(cv, list) else type(cv).__name__
        raise ValueError(
            f"confidence cannot be promised with {name} as cv: the guarantee needs independent rows or "
            "groups, and time order or unnamed groups void it; leave out confidence, or if there is no time "
            "order, give cv as a number and any groups as groups="
        )


def cv_sampling(sample: Sample, cv: Any, priors: Any, is_promising: bool) -> Sampling:
    """The sampling of `SparseNBCV`, with copies kept together; it `is_promising` if it has `confidence`."""
    cv, groups = check_cv(cv), sample.groups
    if is_promising:
        require_no_structure(cv)
    sampled, rows = (1.0, "rows") if sample.sampled is None else (sample.sampled, "sampled rows")
    if (copies := find_copies(sample.table, sample.y, sampled)) is not None:
        groups = copies.joined(groups)
        if sample.groups is not None and groups.max() == sample.groups.max():
            copies = None  # the given groups already keep them together
        else:
            found = copies.describe(sample.classes, rows)
            warn(f"{found}, so a row and its copies count as one group; {ADVICE}", "copies")
    if not isinstance(cv, int):
        cv = partial(_split, cv, sample, copies, not is_promising)
    return Sampling(
        cv,
        sample.weights,
        groups,
        "distinct rows" if sample.groups is None else "groups",
        check_priors(priors, sample.classes),
        None if copies is None else copies.groups,
    )
