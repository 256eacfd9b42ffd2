"""The stages before the search. Both sides start each from R's last result, so a difference shows once."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from snb._data.frames import native
from snb._paper.dependence.matrix import dissimilarities
from snb._runtime.arrays import Floats
from snb._runtime.options import listed
from snb._runtime.progress import bar
from snb.r._clustering import hclust
from snb.r._e1071 import naive_bayes
from snb.r._infotheo import mutinformation
from snb.r._mdlp import cut_points, mdlp
from snb.r._parity.budget import Budget
from snb.r._parity.report import CLOSE, NOT_CHECKED, Stage, class_difference, first_difference, judged, timed
from snb.r._parity.session import RStoppedError, Session


@dataclass
class Check:
    """A check under way. `X` has floats and categoricals, and its index is the row's position in the user's
    table; columns leave it as R fails on them."""

    X: pd.DataFrame
    y: pd.Series
    session: Session
    budget: Budget
    verbose: bool
    notes: list[str] = field(default_factory=list)

    def progress(self, total: int, description: str, unit: str) -> Any:
        return bar(total, f"R: {description}", unit, None if self.verbose else False)

    def note_columns(self, reasons: dict[str, list[str]]) -> None:
        for reason, names in reasons.items():
            self.notes.append(f"column{'s' * (len(names) > 1)} {listed(names, 20)}: {reason}")


def _r_bins(check: Check, column: pd.Series) -> tuple[dict[str, Any] | None, str | None]:
    """R's cuts and bins if it has any, and what kept it from taking the column as it is."""
    if np.isinf(column).any():
        raise RStoppedError("it mishandles infinite values")
    if column.nunique() == 1:
        return None, "R's mdlp stops on a constant, so the later stages take it as one bin"
    found = native(check.session.call("column_mdlp", column, check.y))
    return (
        found,
        "R's mdlp stops on missing values, so it was given the other rows" if column.hasnans else None,
    )


def _bin_in_r(check: Check) -> tuple[dict[str, dict[str, Any]], pd.DataFrame]:
    """R's result for each column that it cut, and the factors of all the columns that stay in the check."""
    factors: dict[str, Any] = {}
    results, reasons = {}, defaultdict(list)
    with check.progress(check.X.shape[1], "cut points", "column") as progress:
        for j, (name, column) in enumerate(check.X.items()):
            if not check.budget.has_room(len(column), len(factors) + 1, check.session.seconds):
                check.notes.append(
                    f"the time limit left out the last {check.X.shape[1] - j} of {check.X.shape[1]} columns, "
                    f"from {name!r} on"
                )
                break
            progress.update()
            if column.isna().all():
                reasons["left out, as there are no values"].append(name)
            elif isinstance(column.dtype, pd.CategoricalDtype):
                factors[name] = column
            else:
                try:
                    found, reason = _r_bins(check, column)
                except RStoppedError as error:
                    reasons[f"left out, as R's mdlp fails ({error})"].append(name)
                    continue
                if found:
                    results[name] = found
                if reason:
                    reasons[reason].append(name)
                factors[name] = pd.Categorical(found["bins"] if found else column)
    check.note_columns(reasons)
    return results, pd.DataFrame(factors, index=check.X.index)


def discretisation(check: Check) -> tuple[list[Stage], pd.DataFrame]:
    """The stages of cut points and bins, and R's bins as factors."""
    theirs, factors = _bin_in_r(check)
    seconds, check.X = check.session.lap(), check.X[list(factors)]
    if not theirs:
        return [
            Stage(name, NOT_CHECKED, "there is no column to cut") for name in ("cut points", "bins")
        ], factors
    X, y, rows = check.X[list(theirs)], check.y, check.X.index
    cuts, cutting = timed(lambda: [cut_points(X[name], y) for name in X])
    bins, binning = timed(lambda: mdlp(pd.concat([X, y], axis=1, ignore_index=True)).disc_data)

    in_cuts = in_bins = None
    for j, (name, found) in enumerate(theirs.items()):
        ours = bins[j].astype(np.float64)
        in_cuts = in_cuts or first_difference(
            found["cuts"], cuts[j], lambda i, n=name: f"column {n!r}, cut {i}"
        )
        in_bins = in_bins or first_difference(
            found["bins"], ours, lambda i, n=name: f"column {n!r}, row {rows[i - 1] + 1}"
        )
    return [
        judged("cut points", in_cuts, f"{sum(map(len, cuts))} cuts in {len(cuts)} columns", seconds, cutting),
        judged("bins", in_bins, f"{X.size:,} values, from the same call in R", seconds, binning),
    ], factors


def information(check: Check, factors: pd.DataFrame) -> tuple[Stage, Floats]:
    theirs, names = native(check.session.call("information", factors)), factors.columns
    ours, seconds = timed(lambda: mutinformation(factors))
    found = first_difference(theirs, ours, lambda i, j: f"columns {names[i - 1]!r} and {names[j - 1]!r}")
    compared = f"{len(names)} x {len(names)} matrix, bit for bit"
    return judged("mutual information", found, compared, check.session.lap(), seconds), theirs


def tree_difference(theirs: dict[str, Any], ours: Any) -> str | None:
    return (
        first_difference(theirs["merge"], ours.merge, "merge {}, side {}".format)
        or first_difference(theirs["height"], ours.height, "height of merge {}".format)
        or first_difference(theirs["order"], ours.order, "leaf {}".format)
    )


def tree(check: Check, matrix: Floats) -> Stage:
    if len(matrix) < 2:
        return Stage("tree", NOT_CHECKED, "one column cannot be clustered")
    theirs = native(check.session.call("tree", matrix))
    ours, seconds = timed(lambda: hclust(dissimilarities(np.nan_to_num(matrix)), "average"))
    compared = f"{len(matrix) - 1} merges and their heights"
    return judged("tree", tree_difference(theirs, ours), compared, check.session.lap(), seconds)


def bayes(check: Check, factors: pd.DataFrame, laplace: float) -> Stage:
    y, rows, labels = check.y, factors.index, check.y.cat.categories.tolist()
    gaps = factors.columns[~factors.notna().groupby(y, observed=True).any().all()].tolist()
    if gaps:
        check.note_columns({"left out of naive Bayes, as R gives NaN for a class with no value": gaps})
        factors = factors.drop(columns=gaps)
    if not factors.shape[1]:
        return Stage("naive Bayes", NOT_CHECKED, "no column is left")
    theirs = native(check.session.call("bayes", factors, y, laplace))

    def fit_and_predict() -> tuple[Any, Any, Any]:
        model = naive_bayes(factors, y, laplace)
        return model.tables, model.predict(factors), model.predict(factors, type="raw")

    (tables, classes, raw), seconds = timed(fit_and_predict)
    in_tables = (
        first_difference(
            table,
            tables[name],
            lambda k, i, n=name: f"table of {n!r}, class {labels[k - 1]!r}, level {i}",
            CLOSE,
        )
        for name, table in zip(factors, theirs["tables"], strict=True)
    )
    found = (
        next(filter(None, in_tables), None)
        or first_difference(
            theirs["raw"],
            raw,
            lambda i, k: f"probability of {labels[k - 1]!r} in row {rows[i - 1] + 1}",
            CLOSE,
        )
        or class_difference(theirs["class"], classes.codes.astype(np.int64) + 1, labels, rows)
    )
    compared = f"the classes of {len(rows):,} rows; tables and probabilities to {CLOSE:g}"
    return judged("naive Bayes", found, compared, check.session.lap(), seconds)
