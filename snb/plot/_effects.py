"""What a term adds to the scores: one feature's bins, or the grid of a pair."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from snb._model.fitted import bayes_model
from snb._model.importance import bin_shares, class_shares
from snb._model.model import Model
from snb._model.scorecard import class_number, rows_text
from snb._model.scores import look_up
from snb._model.terms import Bins, Term, term_names
from snb._runtime.arrays import Floats
from snb._runtime.options import listed
from snb.plot._bin_axis import POINTS, bin_axis, has_long_names, name_bins
from snb.plot._style import BLUE, GREY, INK, ORANGE, PLAIN, class_names, new_axes, shorten, size_in_inches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snb.export._r_script import Fitted

_COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # with more classes, a heat map
_MOST_CLASSES = 60  # in a heat map; those that the term moves most are drawn
_MOST_WRITTEN = 120  # cells of a pair that get their number
_GAUSSIAN_STEPS, _GAUSSIAN_REACH = 60, 2.5  # the range drawn is in standard deviations of each class
_BAND, _GAP = 0.15, 0.06  # shares of the height: for the rows, and between them and the effect
_LARGEST = 1e300  # leaves room to subtract two values


def _title(ax: Axes, features: Sequence[str]) -> None:
    """A line a feature, where they do not fit on one."""
    width = max(int(size_in_inches(ax)[0] * 10), 20)
    between = " & " if len(" & ".join(features)) <= width else " &\n"
    ax.set_title(between.join(shorten(name, width) for name in features), loc="left", fontsize=11, **PLAIN)


def _stepped(term: Term, mean: Floats, sd: Floats, shares: Floats) -> tuple[Bins, Floats, Floats]:
    """A Gaussian term in equal steps: their bins, their scores, and the shares of rows that it expects."""
    known, sd = np.isfinite(mean), np.clip(np.nan_to_num(sd), 0, _LARGEST)
    ends = np.clip(
        [*(mean - _GAUSSIAN_REACH * sd)[known], *(mean + _GAUSSIAN_REACH * sd)[known]], -_LARGEST, _LARGEST
    )
    low, high = (ends.min(), ends.max()) if known.any() else (0.0, 0.0)
    if high - low <= 1e-9 * abs(low):  # a constant
        low, high = low - max(1, abs(low) / 100), high + max(1, abs(low) / 100)
    edges = np.linspace(low, high, _GAUSSIAN_STEPS + 1)
    scores = look_up(term, {term.features[0]: np.append((edges[:-1] + edges[1:]) / 2, np.nan)})[0]
    with np.errstate(all="ignore"):
        expected = np.nan_to_num(np.diff(ndtr((edges[:, None] - mean) / sd), axis=0)) @ shares
    return replace(term.bins[0], cuts=edges[1:-1]), scores, np.append(expected, 0)


def _contrast(model: Model, scores: Floats, k: int | None) -> tuple[Floats, list[str], str]:
    """What is drawn of `scores`, with its last axis for the classes drawn; their names; and what it means."""
    names = class_names(model)
    if len(names) == 2:
        k = 1 if k is None else k
        return scores[..., [k]] - scores[..., [1 - k]], [names[k]], f"log odds of {names[k]}"
    centred = scores - scores.mean(axis=-1, keepdims=True)
    if k is None:
        return centred, names, "score less the classes' mean"
    return centred[..., [k]], [names[k]], f"centred score of {names[k]}"


def _heat(ax: Axes, values: Floats, meaning: str) -> float:
    """Cells one unit square from the origin, blue above 0 and red below; return the scale's end."""
    limit = float(np.abs(values).max()) or 1.0
    image = ax.imshow(
        values, cmap="RdBu", vmin=-limit, vmax=limit, aspect="auto", origin="lower", interpolation="nearest",
        extent=(0, values.shape[1], 0, values.shape[0]),
    )  # fmt: skip
    bar = ax.figure.colorbar(image, ax=ax, fraction=0.04, pad=0.02, aspect=30)
    bar.set_label(meaning, fontsize=9, **PLAIN)
    bar.ax.tick_params(labelsize=POINTS)
    return limit


def _draw_lines(ax: Axes, values: Floats, names: list[str], n_intervals: int) -> None:
    """Steps over the intervals, and bars for the other bins. `values` is (bins, classes)."""
    width = 0.7 / len(names)
    colours, places = _COLOURS[: len(names)], np.arange(n_intervals, len(values))
    if n_intervals:
        for k, colour in enumerate(colours):
            ax.stairs(values[:n_intervals, k], baseline=None, color=colour, linewidth=2, zorder=3)
    if len(places):
        for k, colour in enumerate(colours):
            ax.bar(places + 0.15 + k * width, values[places, k], width, align="edge", color=colour)
    ax.axhline(0, color=GREY, linewidth=0.8)
    low, high = min(values.min(), 0), max(values.max(), 0)
    margin = 0.06 * (high - low) or 1
    ax.set_ylim(low - margin, high + margin)
    ax.locator_params(axis="y", nbins=6)
    ax.set_yticks([tick for tick in ax.get_yticks() if low - margin <= tick <= high + margin])
    ax.grid(axis="y", color="#eeeeee")
    ax.set_axisbelow(True)


def _draw_rows(ax: Axes, sizes: Floats, caption: str) -> None:
    """Bars in a band that is added below whatever has been drawn."""
    low, high = ax.get_ylim()
    ax.set_ylim(high - (high - low) / (1 - _BAND - _GAP), high)
    heights, band = _BAND * sizes / (sizes.max() or 1), ax.get_xaxis_transform()
    ax.bar(np.arange(len(sizes)) + 0.5, heights, 0.9, color="#cfcfcf", transform=band, gid="rows")
    ax.annotate(
        caption, (0, _BAND / 2), (-6, 0), xycoords="axes fraction", textcoords="offset points", ha="right",
        va="center", fontsize=7, color="#666666",
    )  # fmt: skip


def _draw_single(ax: Axes, model: Model, term: Term, k: int | None) -> None:
    bins, scores, shares = term.bins[0], term.scores, class_shares(model)
    if term.mean is not None and term.sd is not None:
        bins, scores, sizes = _stepped(term, term.mean, term.sd, shares)
        caption, room = "rows\nexpected", 7
    else:
        sizes = bin_shares(term, shares) if term.rows is None else term.rows.astype(np.float64)
        caption = "rows\nestimated" if term.rows is None else f"rows, up\nto {rows_text(sizes.max())}"
        room = max(int(size_in_inches(ax)[0] * 2), 2)
    values, names, meaning = _contrast(model, scores, k)
    axis = bin_axis(bins, sizes, bool(values[-1].any()), room)
    values = values[axis.shown]
    if len(names) > len(_COLOURS):
        drawn = np.sort(np.argsort(-np.ptp(values, axis=0), kind="stable")[:_MOST_CLASSES])[::-1]
        _heat(ax, values[:, drawn].T, meaning)
        points = min(POINTS, size_in_inches(ax)[1] * 42 / len(drawn))
        ax.set_yticks(np.arange(len(drawn)) + 0.5, [names[c] for c in drawn], fontsize=points, **PLAIN)
        ax.tick_params(axis="y", length=0)
        if len(drawn) < len(names):
            ax.set_ylabel(f"the {len(drawn)} most moved of {len(names):,} classes", fontsize=9)
    else:
        _draw_lines(ax, values, names, axis.n_intervals)
        ax.tick_params(axis="y", labelsize=POINTS)
        ax.set_ylabel("\n".join(textwrap.wrap(meaning, 22)), fontsize=9, y=0.6, **PLAIN)
        if len(names) > 1:
            handles: Any = ax.patches[: len(names)] if axis.n_intervals else ax.containers
            legend = ax.legend(
                handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=POINTS
            )
            for text in legend.get_texts():
                text.set(**PLAIN)
    _draw_rows(ax, sizes[axis.shown], caption)
    if 0 < axis.n_intervals < len(axis.shown):
        ax.axvline(axis.n_intervals, color=GREY, linewidth=0.8, linestyle=":")
    ax.spines[["top", "right"]].set_visible(False)
    name_bins(ax, axis, "")
    _title(ax, term.features)


def _draw_pair(ax: Axes, model: Model, term: Term, k: int | None) -> None:
    sizes = bin_shares(term, class_shares(model))
    if k is None and len(model.classes) > 2:
        centred = _contrast(model, term.scores, None)[0].reshape(sizes.size, -1)
        k = int(np.argmax(sizes.ravel() @ np.abs(centred - sizes.ravel() @ centred)))
    values, _, meaning = _contrast(model, term.scores, k)
    width, height = size_in_inches(ax)
    across = bin_axis(term.bins[0], sizes.sum(axis=1), False, max(int(width * 3), 2))
    up = bin_axis(term.bins[1], sizes.sum(axis=0), False, max(int(height * 4), 2))
    cells = np.ix_(across.shown, up.shown)
    values, is_empty = values[..., 0][cells], sizes[cells] == 0
    limit = _heat(ax, values.T, meaning)
    if values.size <= _MOST_WRITTEN and len(across.shown) <= 2 * width and len(up.shown) <= 4 * height:
        for (i, j), value in np.ndenumerate(values):
            text = f"{round(value, 2) + 0.0:+.2f}"
            colour = "white" if abs(value) > 0.6 * limit else INK
            ax.text(
                i + 0.5,
                j + 0.5,
                f"({text})" if is_empty[i, j] else text,
                ha="center",
                va="center",
                fontsize=7,
                color=colour,
            )
        if is_empty.any():
            across = across._replace(
                note="; ".join(filter(None, [across.note, "in brackets: no training rows"]))
            )
    name_bins(ax, across, shorten(term.features[0], 40))
    ax.set_yticks(
        up.ticks,
        [shorten(label) for label in up.labels],
        fontsize=min(POINTS, height * 50 / len(up.ticks)),
        **PLAIN,
    )
    ax.set_ylabel("\n".join(filter(None, [shorten(term.features[1], 32), up.note])), fontsize=9, **PLAIN)
    _title(ax, term.features)


def find_term(model: Model, term: str | int | Sequence[str] | Term) -> Term:
    """The term of this name, position or features."""
    names = term_names(model.terms)
    for t, (name, each) in enumerate(zip(names, model.terms, strict=True)):
        if isinstance(term, tuple | list):
            if sorted(map(str, term)) == sorted(each.features):
                return each
        elif term is each or term in (name, t):
            return each
    raise ValueError(f"the model has no term {term!r}; it has {listed(names) or 'none'}")


def effect_size(model: Model, term: Term, k: int | None = None) -> tuple[float, float]:
    """The inches that a term's picture needs."""
    names = 0.5 if has_long_names(term.bins[0]) else 0
    if len(term.features) == 2:
        return 7, 4 + names
    if k is None and len(model.classes) > len(_COLOURS):
        return 7, names + 1.5 + 0.125 * min(len(model.classes), _MOST_CLASSES)
    return 7, 2.7 + names


def draw_effect(ax: Axes, model: Model, term: Term, k: int | None) -> None:
    (_draw_pair if len(term.features) == 2 else _draw_single)(ax, model, term, k)


def effect(
    model: Fitted,
    term: str | int | Sequence[str] | Term,
    *,
    label: Hashable | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw what a term adds in each bin, with the bin's training rows beneath; a pair as a heat map.

    Parameters
    ----------
    model : estimator
        Any of snb's naive Bayes classifiers, fitted or loaded.
    term : str, int, pair of str or Term
        Its name, its position in `terms_`, or its features.
    label : object, optional
        The one class to draw. By default two classes give the log odds of the last, and more are all drawn;
        a pair then shows the class that it moves most.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> model = snb.NaiveBayes(discretize=True).fit(*snb.datasets.load_example("wine"))
    >>> snb.plot.effect(model, "proline").figure.savefig("proline.png")
    """
    fitted = bayes_model(model, "the effect plot")
    found, k = find_term(fitted, term), None if label is None else class_number(fitted, label)
    ax = ax or new_axes(*effect_size(fitted, found, k))
    draw_effect(ax, fitted, found, k)
    return ax
