"""How a model does on labelled rows: its calibration, and one recall against the other."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from snb._data.inputs import LabelsLike, TableLike
from snb._decision.goal import Floor
from snb._decision.intervals import share
from snb._decision.stated_floors import stated_floors
from snb._model.fitted import Scored, bayes_model, read_rows, score_rows
from snb._model.model import Model
from snb._model.scorecard import class_number
from snb._model.scores import decide
from snb._rcompat.probabilities import posteriors
from snb.plot._style import BLUE, GREY, INK, ORANGE, PLAIN, class_names, finish, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snb.export._r_script import Fitted

SIZE = (4.8, 5.2)  # inches
_N_GROUPS = 10  # of equal width, in the calibration curve
_CURVE_STEPS = 1000  # a side; a finer curve would only make a larger file


def _unit_square(ax: Axes, across: str, up: str) -> None:
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    ax.grid(color="#eeeeee")
    ax.set_axisbelow(True)
    ax.set_xlabel(across, **PLAIN)
    ax.set_ylabel(up, **PLAIN)


def draw_calibration(ax: Axes, model: Model, rows: Scored, k: int | None) -> None:
    """Of class `k`; by default of the last of two, or of each row's most probable class."""
    probabilities = posteriors(rows.scores)
    if k is None and len(model.classes) > 2:
        stated, is_so = probabilities.max(axis=1), probabilities.argmax(axis=1) == rows.y
        across, up = "probability of the most probable class", "share of rows in that class"
    else:
        k = 1 if k is None else k
        stated, is_so, name = probabilities[:, k], rows.y == k, class_names(model)[k]
        across, up = f"probability of {name}", f"share of {name}"
    groups = np.minimum(stated * _N_GROUPS, _N_GROUPS - 1).astype(np.intp)
    members = [groups == group for group in np.unique(groups)]
    means, counts = np.array([(stated[each].mean(), each.sum()) for each in members]).T
    seen, low, high = np.array([share(int(is_so[each].sum()), int(each.sum())) for each in members]).T
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label="perfect calibration")
    ax.vlines(means, low, high, color=BLUE, alpha=0.45, linewidth=1.2, label="95% interval")
    ax.plot(means, seen, color=BLUE, linewidth=1)
    label = f"{len(stated):,} rows; a point's area shows its rows"
    ax.scatter(
        means, seen, 10 + 110 * counts / counts.max(), color=BLUE, zorder=3, clip_on=False, label=label
    )
    _unit_square(ax, across, up)
    finish(ax, "Calibration", 1)


def recall_class(model: Model, floors: list[Floor], k: int | None) -> int:
    """Class `k`; by default the first with a floor on its recall, or else the last."""
    floored = (floor.measure.number for floor in floors if floor.measure.kind == "recall")
    return next(each for each in (k, *floored, len(model.classes) - 1) if each is not None)


def draw_recalls(ax: Axes, model: Model, rows: Scored, floors: list[Floor], k: int) -> None:
    """The recall of class `k` against that of the other rows, as the offset of `k` alone moves."""
    names, is_own = class_names(model), rows.y == k
    if is_own.all() or not is_own.any():
        raise ValueError(f"the recalls plot needs rows of the class {names[k]!r} and of another")
    is_right, others = decide(model, rows.scores) == rows.y, rows.scores.copy()
    others[:, k] = -np.inf
    rival = decide(model, others)
    leads = rows.scores[:, k] - (others + model.offsets)[np.arange(len(rival)), rival]
    own, rest = np.sort(leads[is_own]), np.sort(leads[~is_own & (rival == rows.y)])
    thresholds = np.append(np.unique(leads), np.inf)
    curve = np.array(
        [rest.searchsorted(thresholds) / (~is_own).sum(), 1 - own.searchsorted(thresholds) / len(own)]
    )
    moved = np.diff(np.floor(curve * _CURVE_STEPS), prepend=np.nan).any(axis=0)
    ax.plot(*curve[:, moved], color=BLUE, linewidth=1.5, label="each threshold")
    for floor in floors:
        c = floor.measure.number
        if floor.measure.kind != "recall" or c is None or (c != k and len(names) > 2):
            continue
        line, span = (ax.axhline, ax.axhspan) if c == k else (ax.axvline, ax.axvspan)
        label = f"floor on {names[c]}: {floor.threshold:g}"
        line(floor.threshold, color=INK, linestyle="--" if c == k else ":", linewidth=1, label=label)
        span(-0.02, floor.threshold, color=GREY, alpha=0.12, linewidth=0)
    x, y = is_right[~is_own].mean(), is_right[is_own].mean()
    label = f"chosen: {y:.3f} up, {x:.3f} across"
    ax.scatter(x, y, marker="*", s=240, color=ORANGE, ec="white", zorder=4, clip_on=False, label=label)
    _unit_square(
        ax, f"recall of {names[1 - k] if len(names) == 2 else 'the other classes'}", f"recall of {names[k]}"
    )
    finish(ax, "Recall against recall", 1)


def calibration(
    model: Fitted, X: TableLike, y: LabelsLike, *, label: Hashable | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the share of rows that are in a class against its predicted probability, in ten equal ranges.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, fitted or loaded.
    X : frame or array-like of shape (n_samples, n_features)
        Rows that the model was not fitted on.
    y : array-like of shape (n_samples,)
    label : object, optional
        The class. By default the last of two, or with more each row's most probable.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("breast_cancer")
    >>> model = snb.NaiveBayes().fit(X[::2], y[::2])
    >>> snb.plot.calibration(model, X[1::2], y[1::2]).figure.savefig("calibration.png")
    """
    fitted = bayes_model(model, "the calibration plot")
    rows = score_rows(fitted, *read_rows(fitted, X), y)
    k = None if label is None else class_number(fitted, label)
    ax = ax or new_axes(*SIZE)
    draw_calibration(ax, fitted, rows, k)
    return ax


def recalls(
    model: Fitted, X: TableLike, y: LabelsLike, *, label: Hashable | None = None, ax: Axes | None = None
) -> Axes:
    """Draw one class's recall against the other's at each threshold, with the floors and `predict`'s point.

    With more than two classes, the other recall is the share of all other rows that get their own class.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, fitted or loaded.
    X : frame or array-like of shape (n_samples, n_features)
        Rows that the model was not fitted on.
    y : array-like of shape (n_samples,)
    label : object, optional
        The class of the upright axis. By default the first with a floor on its recall, or else the last.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> X, y = snb.datasets.load_example("breast_cancer")
    >>> model = snb.NaiveBayes().fit(X[::2], y[::2])
    >>> snb.plot.recalls(model, X[1::2], y[1::2]).figure.savefig("recalls.png")
    """
    fitted = bayes_model(model, "the recalls plot")
    rows, floors = score_rows(fitted, *read_rows(fitted, X), y), stated_floors(model)
    k = recall_class(fitted, floors, None if label is None else class_number(fitted, label))
    ax = ax or new_axes(*SIZE)
    draw_recalls(ax, fitted, rows, floors, k)
    return ax
