"""The arguments that say how the rows were sampled: groups, time order, weights and priors."""

from __future__ import annotations

import argparse
from typing import Any, NamedTuple

_TIME_SPLITS = 5  # as many as SparseNBCV's folds


class Rows(NamedTuple):
    """The features and labels, `fit`'s `groups` and `sample_weight` if given, and the sorted times if any."""

    X: Any
    y: Any
    keywords: dict[str, Any]
    times: Any = None
    pieces: Any = None  # of a table that is not held whole; X and y then have its columns but no rows
    n_rows: int = 0


def add_sampling_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "how the rows were sampled (such a column is a feature only if --features lists it)"
    )
    group.add_argument(
        "--groups",
        metavar="COL",
        help="rows with one value, such as a patient's, stay together, unless --time parts them: "
        "the figures are then for known groups, not new ones",
    )
    group.add_argument(
        "--time", metavar="COL", help="dates or numbers: later rows are judged by earlier ones"
    )
    group.add_argument("--weights", metavar="COL", help="how many rows each row stands for")


def sampling_columns(args: argparse.Namespace) -> dict[str, str]:
    """The column that each given flag names."""
    given = {f"--{name}": getattr(args, name, None) for name in ("groups", "time", "weights")}
    return {flag: name for flag, name in given.items() if name is not None}


def _as_times(column: Any) -> Any:
    """The --time column. Text can only be meant as dates here, so months such as 2020-01 are read too."""
    import pandas as pd

    if column.dtype.kind in "iufmM":
        return column
    months = pd.to_datetime(column.astype(str), format="%Y-%m", errors="coerce")
    if months.isna().any():
        raise ValueError(
            f"the --time column {column.name!r} must hold dates or numbers, but has "
            f"{column[months.isna()].tolist()[0]!r}; is --date-format needed?"
        )
    return months


def sampled_rows(X: Any, y: Any, columns: dict[str, Any], pieces: Any, n_rows: int) -> Rows:
    """The rows, in order of time if `columns`, which are by flag, has one for it."""
    from snb._data.weights import check_weights

    if pieces is not None:
        return Rows(X, y, {}, pieces=pieces, n_rows=n_rows)
    keywords: dict[str, Any] = {}
    if (weights := columns.get("--weights")) is not None:
        keywords["sample_weight"] = check_weights(weights, len(y), f"the --weights column {weights.name!r}")
    if "--groups" in columns:
        keywords["groups"] = columns["--groups"].to_numpy()
    if (times := columns.get("--time")) is None:
        return Rows(X, y, keywords, n_rows=n_rows)
    times = _as_times(times)
    order = times.argsort(kind="stable").to_numpy()
    keywords = {name: values[order] for name, values in keywords.items()}
    return Rows(X.iloc[order], y.iloc[order], keywords, times.iloc[order].to_numpy(), n_rows=n_rows)


def time_options(args: argparse.Namespace) -> dict[str, Any]:
    """The estimator's options for rows in order of time."""
    if args.time is None or args.method != "cv":
        return {}
    if args.confidence is not None:
        raise ValueError(
            "--confidence cannot be promised with --time: the guarantee needs independent rows or groups, "
            "and time order voids it"
        )
    from sklearn.model_selection import TimeSeriesSplit

    return {"cv": TimeSeriesSplit(_TIME_SPLITS)}


def fit_rows(model: Any, rows: Rows) -> None:
    """Fit a model. In order of time, `SparseNB` validates on the last third of the rows."""
    from snb._data.doubts import warn
    from snb._data.groups import PARTED, check_groups
    from snb._data.splits import divides, time_splits

    X, y, keywords, times, pieces, _ = rows
    if pieces is not None:
        model.fit(pieces, None)
    elif times is None:
        model.fit(X, y, **keywords)
    elif hasattr(model, "cv"):
        model.set_params(cv=time_splits(times, _TIME_SPLITS)).fit(X, y, **keywords)
    else:
        early, late = time_splits(times, 2)[-1]
        groups = check_groups(keywords.get("groups"), len(y))
        if groups is not None and divides([(early, late)], groups):
            warn(PARTED)
        weights = keywords.get("sample_weight")
        own = {} if weights is None else {"sample_weight": weights[early], "sample_weight_val": weights[late]}
        model.fit(X.iloc[early], y.iloc[early], X_val=X.iloc[late], y_val=y.iloc[late], **own)


def evaluation_options(args: argparse.Namespace, rows: Rows) -> dict[str, Any]:
    """The keywords of `evaluate`. In order of time there is one run, whose folds follow one another."""
    from snb._data.splits import time_splits
    from snb._runtime.options import whole_number

    if rows.times is None:
        return rows.keywords
    return rows.keywords | {"cv": time_splits(rows.times, whole_number("--folds", args.folds, 2))}


def parse_priors(text: str) -> dict[str, float] | list[float]:
    """`--priors` as LABEL=SHARE,... or as shares alone."""
    parts = [part.rpartition("=") for part in text.split(",")]
    try:
        shares = [float(share) for _, _, share in parts]
    except ValueError:
        raise ValueError(f"--priors must read as in yes=0.05,no=0.95 or 0.95,0.05, not {text!r}") from None
    if not any(sign for _, sign, _ in parts):
        return shares
    return {label.strip(): share for (label, _, _), share in zip(parts, shares, strict=True)}
