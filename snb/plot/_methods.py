"""Methods side by side."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._evaluation.comparison import measure_by_fold, summarise
from snb.plot._style import BLUE, GREY, INK, PLAIN, new_axes, short_names, shorten

_COLUMNS = ("method", "feasible", "n_features", "fit_time")


def _write_values(ax: Any, values: pd.Series, text: str) -> None:
    """A column of figures to the right of the panel, where no mark can cover them."""
    for row, value in enumerate(values):
        ax.annotate(
            text.format(value) if value == value else "none",
            (1, row),
            xycoords=ax.get_yaxis_transform(),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
        )


def _log_scale(ax: Any, seconds: pd.Series) -> None:
    powers = np.log10(seconds.clip(lower=1e-6))
    decades = 10.0 ** np.arange(np.floor(powers.min() - 0.1), np.ceil(powers.max() + 0.1) + 1)
    ticks = decades[:: -(-len(decades) // 5)]
    ax.set(xscale="log", xlim=decades[[0, -1]])
    ax.set_xticks(ticks, [np.format_float_positional(tick, 6, trim="-") for tick in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)


def comparison(folds: pd.DataFrame, *, measure: str = "accuracy", ax: Any = None) -> NDArray[Any]:
    """Draw each method's performance, number of features and time, in three panels.

    Performance is the mean over the feasible folds, with a line of one standard deviation each way. Time
    is the median fit. Infeasible folds are counted beside the method's name.

    Parameters
    ----------
    folds : DataFrame
        What `snb.compare` returns.
    measure : str, default "accuracy"
        One of its measures, "balanced_accuracy" or "f1:LABEL".
    ax : three matplotlib Axes, optional
        Where to draw, side by side; by default a new figure.

    Returns
    -------
    ndarray of three matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> folds = snb.compare(*snb.datasets.load_example("wine"), folds=3)
    >>> snb.plot.comparison(folds)[0].figure.savefig("comparison.png")
    """
    if not isinstance(folds, pd.DataFrame) or folds.empty or not set(_COLUMNS) <= set(folds.columns):
        raise ValueError(f"folds must be a result of snb.compare, with the columns {', '.join(_COLUMNS)}")
    table = summarise(folds, [measure])
    spread = measure_by_fold(folds, measure).groupby(folds["method"], sort=False).std()
    axes = np.ravel(new_axes(10, 1.2 + 0.4 * len(table), 3) if ax is None else ax)
    if len(axes) != 3:
        raise ValueError(f"ax must be three axes, one a panel, not {len(axes)}")

    score, size, time = axes
    rows = np.arange(len(table))
    score.errorbar(table[measure], rows, xerr=spread, fmt="o", color=BLUE, ecolor=GREY)
    score.set_xlabel(f"{shorten(measure)} (mean ± sd)", **PLAIN)
    score.locator_params(axis="x", nbins=4)
    size.barh(rows, table["n_features"], height=0.55, color=BLUE)
    size.set(xlabel="features (mean)", xlim=(0, None))
    size.locator_params(axis="x", nbins=5, integer=True)
    time.plot(table["fit_time"], rows, "o", color=BLUE)
    time.set_xlabel("seconds a fit (median)")
    _log_scale(time, table["fit_time"])

    formats = {measure: "{:.3f}", "n_features": "{:.1f}", "fit_time": "{:.3f}"}
    for panel, (column, text) in zip(axes, formats.items(), strict=True):
        _write_values(panel, table[column], text)
        panel.set(ylim=(len(table) - 0.5, -0.5), axisbelow=True)
        panel.set_yticks(rows)
        panel.tick_params(axis="y", length=0, labelleft=panel is score, labelcolor=INK)
        panel.grid(axis="y", color="#eeeeee")
        panel.spines[["top", "right"]].set_visible(False)
    counts = folds.groupby("method", sort=False).size()
    names = [
        f"{name}\n({missed} of {count} infeasible)" if missed else name
        for name, missed, count in zip(
            short_names(list(table.index)), table["infeasible"], counts, strict=True
        )
    ]
    score.set_yticks(rows, names, **PLAIN)
    return axes
