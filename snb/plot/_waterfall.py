"""One prediction, term by term."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from snb._data.inputs import TableLike
from snb._model.explanation import margins
from snb._model.fitted import bayes_model, read_rows
from snb._model.reasons import row_conditions
from snb._model.scores import Values, class_scores
from snb._model.terms import Term
from snb._rcompat.probabilities import posteriors
from snb._model.scores import values_at
from snb._runtime.options import whole_number
from snb.plot._style import BLUE, GREY, INK, ORANGE, PLAIN, class_names, new_axes, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snb.export._r_script import Fitted

_MOST_TERMS = 12  # the others share one bar
_DIGITS = 6
_WIDEST_NAME, _WIDEST_LINE = 26, 50  # characters


def _label(term: Term, values: Values) -> str:
    """The condition that the one row meets, with a line for each feature of a pair."""
    lines = []
    found = row_conditions(term, values, np.zeros(1, dtype=np.intp), _DIGITS)
    for name, (words,) in zip(term.features, found, strict=True):
        start, rest = shorten(name, _WIDEST_NAME), words[len(name) + 1 :]
        if len(start) + len(rest) > _WIDEST_LINE and len(term.features) == 1:
            lines.append(f"{start}\n{shorten(rest, _WIDEST_LINE)}")
        else:
            lines.append(f"{start} {shorten(rest, _WIDEST_LINE - len(start))}")
    return " and\n".join(lines)


def waterfall(model: Fitted, X: TableLike, row: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw how the prior, the offset and each term add up to one prediction's lead over the runner-up.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, fitted or loaded.
    X : frame or array-like of shape (n_samples, n_features)
    row : int, default 0
        The row's position in `X`.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("wine")
    >>> snb.plot.waterfall(snb.NaiveBayes().fit(X, y), X, row=70).figure.savefig("waterfall.png")
    """
    fitted = bayes_model(model, "the waterfall plot")
    values, n_rows = read_rows(fitted, X)
    if whole_number("row", row, least=0) >= n_rows:
        raise ValueError(f"row counts from 0 and must be below {n_rows:,}, the number of rows, not {row}")
    values = values_at(values, list(values), np.array([row]))
    table = margins(fitted, values, pd.RangeIndex(1))
    winner, second = pd.Index(fitted.classes, tupleize_cols=False).get_indexer(list(table.index[0][1:]))
    fixed, leads = np.split(table.to_numpy()[0], [table.shape[1] - len(fitted.terms)])
    order = np.argsort(-np.abs(leads), kind="stable")
    drawn, others = np.split(order, [_MOST_TERMS if len(order) > _MOST_TERMS + 1 else len(order)])

    labels, steps = [*["prior", "decision offset"][: len(fixed)]], [*fixed, *leads[drawn]]
    labels += [_label(fitted.terms[t], values) for t in drawn]
    if len(others):
        labels.append(f"{len(others):,} other terms")
        steps.append(leads[others].sum())
    ends = np.cumsum(steps)
    colours = [GREY] * len(fixed) + [BLUE if step >= 0 else ORANGE for step in steps[len(fixed) :]]

    ax, places = ax or new_axes(8, 1.6 + 0.32 * len(steps)), np.arange(len(steps) + 1)
    widths, lefts = np.array([*steps, ends[-1]]), np.array([0, *ends[:-1], 0])
    ax.use_sticky_edges = False
    ax.barh(places, widths, 0.65, lefts, color=[*colours, INK])
    ax.vlines(ends, places[:-1] + 0.325, places[1:] - 0.325, color=GREY, linewidth=0.8)
    for place, width, right in zip(places, widths, np.maximum(lefts, lefts + widths), strict=True):
        text = f"{round(width, 2) + 0.0:+.2f}"
        ax.annotate(text, (right, place), (4, 0), textcoords="offset points", va="center", fontsize=8)
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.set_yticks(places, [*labels, "lead"], fontsize=8, **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(steps) + 0.6, -0.6)
    ax.margins(x=0.12)
    ax.spines[["top", "right", "left"]].set_visible(False)
    names, probability = class_names(fitted), posteriors(class_scores(fitted, values, 1))[0, winner]
    ax.set_xlabel(f"log odds of {names[winner]}\nagainst {names[second]}", fontsize=9, **PLAIN)
    ax.set_title(
        f"Predicted {names[winner]}\nprobability {probability:.3f}", loc="left", fontsize=11, **PLAIN
    )
    return ax
