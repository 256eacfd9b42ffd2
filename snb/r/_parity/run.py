"""`parity`: the stages in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import pandas as pd

from snb._data.inputs import Categorical, LabelsLike, TableLike
from snb._data.table import Table
from snb._decision.constraints import Constraints
from snb._decision.goal import Goal
from snb._decision.measures import Scoring
from snb._estimators.base import training_data
from snb._rcompat.random import stream_for
from snb._runtime import options
from snb._runtime.limits import require_pairwise_room
from snb.r._arguments import scalar
from snb.r._parity import stages
from snb.r._parity.budget import Budget
from snb.r._parity.report import HEADING, NOT_CHECKED, ParityReport, Stage
from snb.r._parity.search import Options, r_name, search
from snb.r._parity.session import RStoppedError, Session


def _typed_frame(table: Table) -> pd.DataFrame:
    """The columns as snb typed them: floats, and categoricals of level numbers."""
    columns = {
        name: table.column(j)
        if levels is None
        else pd.Categorical.from_codes(table.column(j), range(len(levels)))
        for j, (name, levels) in enumerate(zip(table.schema.names, table.schema.levels, strict=True))
    }
    return pd.DataFrame(columns)


def _unless_r_stops(check: stages.Check, name: str, stage: Callable[[], Stage]) -> Stage:
    try:
        return stage()
    except RStoppedError as error:
        return Stage(name, NOT_CHECKED, f"R stopped: {error}", check.session.lap())


def _stages(check: stages.Check, settings: Options) -> Iterator[Stage]:
    first, factors = stages.discretisation(check)
    if not factors.shape[1]:
        raise ValueError(f"R can handle none of the columns: {'; '.join(check.notes)}")
    yield from first
    require_pairwise_room(factors.shape[1])
    try:
        stage, matrix = stages.information(check, factors)
    except RStoppedError as error:
        yield Stage("mutual information", NOT_CHECKED, f"R stopped: {error}", check.session.lap())
        yield Stage("tree", NOT_CHECKED, "it needs the mutual information")
    else:
        yield stage
        yield _unless_r_stops(check, "tree", lambda: stages.tree(check, matrix))
    yield _unless_r_stops(check, "naive Bayes", lambda: stages.bayes(check, factors, settings.laplace))
    yield _unless_r_stops(check, "search", lambda: search(check, settings))


def parity(
    X: TableLike,
    y: LabelsLike,
    *,
    categorical: Categorical = "auto",
    scoring: Scoring = "accuracy",
    constraints: Constraints = None,
    laplace: float = 0.0,
    random_state: int = 0,
    time_limit: float | None = None,
    verbose: bool = True,
) -> ParityReport:
    """Run each stage in R and in snb on a table, and compare the results.

    The stages are cut points, bins, mutual information, the tree, naive Bayes and the whole search.
    Probabilities and scores must agree to 1e-12, and all else exactly. A column that R cannot handle is named
    in the notes, and the rest is checked. This needs R with discretization, infotheo and e1071, and rpy2.

    Parameters
    ----------
    X : frame or array-like of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    categorical, scoring, constraints, laplace
        As for `SparseNB`, with measures given by name.
    random_state : int, default 0
        The seed of the search on both sides.
    time_limit : float, optional
        Roughly the most seconds to give R, which can take hours on a large table. Random rows, later columns
        and later subsets are left out to meet it; the notes say which.
    verbose : bool, default True
        Whether to print each stage as it ends, with R's progress on a terminal.

    Returns
    -------
    report
        `identical` says whether no stage differs, and `notes` what was left out. Each of `stages` has `name`,
        `result`, `detail`, `r_seconds` and `python_seconds`.

    Raises
    ------
    RuntimeError
        If R, a package or a matching rpy2 is missing. The message has the command that mends it.

    Examples
    --------
    >>> from snb import r
    >>> from snb.datasets import load_example
    >>> r.parity(*load_example("iris"), verbose=False).identical  # doctest: +SKIP
    True
    """
    seed, verbose = scalar(random_state), options.flag("verbose", verbose)
    stream_for(options.whole_number("random_state", seed, -(2**31) + 1))
    if time_limit is not None and not options.non_negative("time_limit", time_limit):
        raise ValueError("time_limit must be above 0 seconds")
    table, numbers, classes = training_data(X, y, categorical)
    goal = Goal(scoring, constraints, classes)
    for measure in goal.measures.values():
        r_name(measure)
    settings = Options(
        scoring, constraints, goal, options.non_negative("laplace", scalar(laplace)), int(seed)
    )
    frame = _typed_frame(table)
    labels = pd.Series(pd.Categorical.from_codes(numbers, pd.Index(classes.values, tupleize_cols=False)))

    session = Session()
    budget = Budget(time_limit, session, frame, labels)
    rows = budget.rows()
    check = stages.Check(frame.iloc[rows], labels.iloc[rows], session, budget, verbose)
    if len(rows) < len(frame):
        check.notes.append(f"the time limit left out all but {len(rows):,} random rows of {len(frame):,}")
    report = ParityReport([], check.notes)
    for stage in _stages(check, settings):
        if verbose:
            print(stage if report.stages else f"{HEADING}\n{stage}", flush=True)
        report.stages.append(stage)
    if verbose:
        print(report.closing, flush=True)
    return report
