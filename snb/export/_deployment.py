"""The exports that need an extra. Each imports its packages when it is called, so that `save` needs none."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from snb._data.inputs import LabelsLike, TableLike
from snb._model.fitted import bayes_model
from snb._runtime.optional import require
from snb._runtime.options import one_of
from snb._version import __version__
from snb.export._r_script import Fitted

_DIALECTS = {"sqlite": "sqlite", "duckdb": "duckdb", "postgres": "postgres", "postgresql": "postgres"}


def to_sql(
    model: Fitted,
    table: str = "data",
    dialect: str = "sqlite",
    *,
    schema: str | None = None,
    copy: str | Iterable[str] = (),
) -> str:
    """A fitted model as one SELECT, which gives `prediction` and a `prob_LABEL` for each class.

    It needs sqlglot (the `sql` extra).

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, or the result of `snb.r.naive_bayes`.
    table : str, default "data"
        The table or view with the model's columns. It is one name, quoted as it is.
    dialect : {"sqlite", "duckdb", "postgres"}, default "sqlite"
        "postgresql" is the same as "postgres".
    schema : str, optional
        The database schema that holds `table`.
    copy : str or list of str, optional
        Columns of `table` to put first, such as a key: SQL promises no order of rows.

    Examples
    --------
    >>> import sqlite3, snb
    >>> X, y = snb.datasets.load_example("iris")
    >>> query = snb.export.to_sql(snb.NaiveBayes().fit(X, y), "flowers")
    >>> database = sqlite3.connect(":memory:")
    >>> X.to_sql("flowers", database)
    150
    >>> database.execute(query).fetchone()[0]
    'setosa'
    >>> database.close()
    """
    fitted, dialect = bayes_model(model, "SQL"), _DIALECTS[one_of("dialect", dialect, _DIALECTS)]
    copied = list(dict.fromkeys([copy] if isinstance(copy, str) else copy))
    for option, names in {
        "table": [table],
        "schema": [] if schema is None else [schema],
        "copy": copied,
    }.items():
        if not all(isinstance(name, str) and name for name in names):
            raise ValueError(f"{option} must be given by name, not as {names[-1]!r}")
    require("sqlglot", "exporting to SQL")
    from snb.export._sql.query import select

    header = (
        f"-- A naive Bayes model on {len(fitted.columns)} of {len(fitted.schema.names)} features, "
        f"exported by snb {__version__} for {dialect}.\n"
        "-- Read it from the inside out: values, bins, scores, the class, probabilities.\n"
    )
    return f"{header}{select(fitted, table, schema, copied, dialect)}\n"


def to_html(
    model: Fitted,
    X: TableLike | None = None,
    y: LabelsLike | None = None,
    *,
    title: str = "Model report",
    points: float = 600,
    odds: float = 50,
    doubling: float = 20,
    label: Hashable | None = None,
) -> str:
    """A report on a fitted model, as one page that opens offline and prints. Write it as UTF-8.

    It needs jinja2 and matplotlib (the `report` extra).

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, or the result of `snb.r.naive_bayes`.
    X : frame or array-like, optional
        Rows that the model was not fitted on. They add each feature's shift since training.
    y : array-like, optional
        Their classes. They add the measures, the confusion table, calibration and the recalls.
    title : str, default "Model report"
    points, odds, doubling, label
        The scale of the card, as in `scorecard`. Of two classes, the pictures speak for `label` too.

    Examples
    --------
    >>> import snb
    >>> page = snb.export.to_html(snb.NaiveBayes().fit([["sun"], ["rain"]], ["out", "in"]))
    >>> page.startswith("<!DOCTYPE html>")
    True
    """
    bayes_model(model, "a report")
    if X is None and y is not None:
        raise ValueError("y was given without X")
    for package in ("jinja2", "matplotlib"):
        require(package, "a report")
    from snb._report.page import render  # it draws, and so stands above this package

    return render(model, X, y, title, label, {"points": points, "odds": odds, "doubling": doubling})
