"""Scoring every subset of a few features."""

from __future__ import annotations

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.inputs import Categorical, LabelsLike, Seed, TableLike
from snb._data.labels import learn_labels
from snb._data.table import Table, learn_table
from snb._decision.constraints import Constraints, InfeasibleError
from snb._decision.goal import Goal
from snb._decision.measures import Scoring
from snb._model.counting import binned_terms, e1071_terms
from snb._model.scores import look_up
from snb._model.search_record import SearchRecord, candidate_frame
from snb._model.terms import Term
from snb._paper.split import append_validation, arrange, draw_validation
from snb._paper.sums import LogTables
from snb._paper.validation import measure_subsets
from snb._rcompat.probabilities import exact_log
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.arrays import Codes, Ints, Mask
from snb._runtime.limits import require_memory, require_table_room
from snb._runtime.threads import spans, thread_count

MAX_FEATURES = 20
_SUBSETS_A_BATCH = 2**12


def _stacked(
    terms: list[Term], class_counts: Ints, table: Table, rows: NDArray[np.intp]
) -> tuple[LogTables, Codes]:
    """The terms' scores as the search reads them, Gaussian ones included, and the cells (features, rows)."""
    values = {name: table.column(j)[rows] for j, name in enumerate(table.schema.names)}
    logs, cells = zip(*(look_up(term, values) for term in terms), strict=True)
    lengths = np.array([len(block) for block in logs], dtype=np.int64)
    # A missing value has the cell -1, so each block's last row is repeated in front of it.
    stacked = np.vstack([part for block in logs for part in (block[-1:], block)])
    first = np.cumsum(lengths + 1) - lengths
    return LogTables(stacked, first, exact_log(class_counts)), np.array(cells, dtype=np.int32)


def _every_subset(p: int) -> Mask:
    """By size, and within a size in dictionary order."""
    masks, start = np.zeros((2**p - 1, p), dtype=bool), 0
    for size in range(1, p + 1):
        members = np.array(list(combinations(range(p), size)))
        np.put_along_axis(masks[start : start + len(members)], members, True, axis=1)
        start += len(members)
    return masks


def exhaustive_search(
    X: TableLike,
    y: LabelsLike,
    *,
    X_val: TableLike | None = None,
    y_val: LabelsLike | None = None,
    scoring: Scoring = "accuracy",
    constraints: Constraints = None,
    discretize: bool = True,
    validation_fraction: float = 1 / 3,
    laplace: float = 0.0,
    categorical: Categorical = "auto",
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score the naive Bayes of every subset of at most 20 features on validation rows.

    With the same `random_state` the rows are split as `SparseNB` splits them, so the result shows how far
    its choice is from the best that it could have drawn.

    Parameters
    ----------
    X : frame or array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    X_val, y_val : optional
        Rows to validate on, in place of a share of `X`.
    scoring, constraints, validation_fraction, laplace, categorical, random_state, n_jobs
        As for `SparseNB`.
    discretize : bool, default True
        True bins numeric columns by MDLP; False takes them as Gaussian.

    Returns
    -------
    DataFrame
        One row a non-empty subset, smallest first, with the columns of `SparseNB.candidates_` except `cut`.
        If no subset meets the constraints, a warning says so and no row is `selected`.

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("iris")
    >>> subsets = snb.exhaustive_search(X, y, random_state=0)
    >>> len(subsets), int(subsets["selected"].sum())
    (15, 1)
    """
    if (X_val is None) != (y_val is None):
        raise ValueError("X_val and y_val must be given together")
    fit = binned_terms if options.flag("discretize", discretize) else e1071_terms
    laplace, threads = options.non_negative("laplace", laplace), thread_count(n_jobs)
    share = options.fraction("validation_fraction", validation_fraction)
    table = learn_table(X, categorical, reads_text=True)
    if (p := table.n_features) > MAX_FEATURES:
        raise ValueError(
            f"X has {p:,} features and an exhaustive search takes at most {MAX_FEATURES}, as each one "
            "doubles the subsets; use SparseNB or SparseNBCV"
        )
    numbers, classes = learn_labels(y, table.n_rows)
    n_classes = len(classes)
    require_table_room(table.n_rows, p, sum(len(levels or ()) for levels in table.schema.levels), n_classes)
    require_memory(2.0**p * (400 + 48 * n_classes), f"scoring every subset of {p} features")
    goal = Goal(scoring, constraints, classes)

    if X_val is not None:
        table, numbers, held = append_validation(table, numbers, classes, X_val, y_val, "exhaustive_search")
    else:
        held = draw_validation(numbers, n_classes, share, stream_for(random_state))
    goal.require_rows(np.bincount(numbers[held], minlength=n_classes))
    train, validation = np.split(arrange(numbers, held, n_classes), [np.count_nonzero(~held)])
    training = Table(table.schema, table.numbers[:, train], table.codes[:, train], table.is_ordered)
    fitted = fit(training, numbers[train], n_classes, laplace)
    tables, cells = _stacked(fitted, np.bincount(numbers[train], minlength=n_classes), table, validation)

    masks = _every_subset(p)
    measures = goal.reported()
    batches = [
        measure_subsets(masks[start:stop], measures, tables, cells, numbers[validation], 0, threads)
        for start, stop in spans(len(masks), _SUBSETS_A_BATCH)
    ]
    values = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    try:
        best = goal.best(values, masks.sum(axis=1))
    except InfeasibleError as error:
        warnings.warn(str(error), stacklevel=2)
        best = -1
    record = SearchRecord(
        masks=masks,
        measures=values,
        feasible=goal.feasible(values),
        best=best,
        objective=goal.objective.name,
        floors=[str(floor) for floor in goal.floors],
        held_out_rows=validation,
    )
    return candidate_frame(record, table.schema.names)
