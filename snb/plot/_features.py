"""How the features depend on each other: the matrix M and its tree."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from snb._paper.clustering import Tree
from snb._runtime.arrays import Floats, Ints
from snb._runtime.options import one_of
from snb.plot._models import require_plot
from snb.plot._style import BLUE, INK, ORANGE, finish, name_ticks, new_axes, short_names, size_in_inches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snb import SparseNB

_MEASURES = {
    "mi": "mutual information (nats)",
    "pearson": "absolute Pearson correlation",
    "spearman": "absolute Spearman correlation",
    "hoeffding": "absolute Hoeffding's D",
    "mic": "maximal information coefficient",
    "dcor": "distance correlation",
}


def _names(model: SparseNB, order: Ints) -> list[str]:
    names = short_names(model.model_.schema.names)
    return [names[j] for j in order]


def _note_if_alone(ax: Axes, p: int) -> None:
    if p == 1:
        ax.text(0.5, 0.5, "one feature, so no pair to measure", ha="center", transform=ax.transAxes)


def heatmap(model: SparseNB, *, order: str = "tree", ax: Axes | None = None) -> Axes:
    """Draw M, the largest dependence of each pair of features within a class.

    The diagonal is grey and left out of the colour scale, which it would swamp. Selected features are
    named in bold.

    Parameters
    ----------
    model : SparseNB
        Fitted or loaded.
    order : {"tree", "columns"}, default "tree"
        The order of the dendrogram, which shows clusters as blocks, or that of the data.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> model = snb.SparseNB(random_state=0).fit(*snb.datasets.load_example("wine"))
    >>> snb.plot.heatmap(model).figure.savefig("heatmap.png")
    """
    require_plot(model, "heatmap")
    p = model.n_features_in_
    columns = model.tree_.order - 1 if one_of("order", order, ("tree", "columns")) == "tree" else np.arange(p)
    ax = ax or (new_axes(7, 6) if p <= 20 else new_axes(9, 8))
    values = model.dependence_[np.ix_(columns, columns)]
    np.fill_diagonal(values, np.nan)
    largest = np.nanmax(values, initial=0)
    # Among many features a few near-copies would leave all the rest pale.
    top = (np.nanquantile(values, 0.998) if p > 100 else 0) or largest or 1
    image = ax.imshow(values, cmap="Blues", vmin=0, vmax=top)
    ax.set_facecolor("#dddddd")
    measure = (
        _MEASURES.get(model.dependence, "dependence") if isinstance(model.dependence, str) else "dependence"
    )
    scale = ax.inset_axes((1.03, 0, 0.035, 1))
    ax.figure.colorbar(image, cax=scale, label=measure, extend="max" if top < largest else "neither")
    names, side = _names(model, columns), 0.85 * min(size_in_inches(ax))
    for axis in (ax.xaxis, ax.yaxis):
        note = name_ticks(axis, names, model.support_[columns], side)
    ax.set_xlabel("; ".join(filter(None, ["selected features in bold", note])))
    _note_if_alone(ax, p)
    ax.set_title("Dependence within the classes", loc="left")
    return ax


def _links(tree: Tree, floor: float, stem: float) -> Floats:
    """One line through the bracket of every merge, as (x, y) points with NaN between brackets.

    A leaf hangs `stem` below its merge, or down to `floor`.
    """
    p = len(tree.order)
    x, y = np.empty(2 * p - 1), np.concatenate([np.full(p, floor), tree.height])
    x[tree.order - 1] = np.arange(p)
    points = np.full((p - 1, 5, 2), np.nan)
    for step, (a, b) in enumerate(tree.to_scipy()[:, :2].astype(int).tolist()):
        x[p + step], top = (x[a] + x[b]) / 2, y[p + step]
        left, right = (max(floor, top - stem) if node < p else y[node] for node in (a, b))
        points[step, :4] = (x[a], left), (x[a], top), (x[b], top), (x[b], right)
    return points.reshape(-1, 2)


def _joins(tree: Tree) -> Floats:
    """The height at which each leaf, from left to right, first merges."""
    heights = np.zeros(len(tree.order))
    steps, sides = np.nonzero(tree.merge < 0)
    heights[-tree.merge[steps, sides] - 1] = tree.height[steps]
    return heights[tree.order - 1]


def _draw_tree(ax: Axes, tree: Tree, cut: float) -> float:
    """Draw the brackets, with room for a `cut` unless it is NaN. Return the leaves' height."""
    p = len(tree.order)
    levels = np.append(tree.height, [] if np.isnan(cut) else cut) if p > 1 else np.array([0.0, 1.0])
    span = np.ptp(levels) or 0.5
    floor = max(levels.min() - 0.1 * span, min(levels.min(), 0))
    stem = np.inf if p <= 100 else 0.03 * span  # hundreds of full stems would merge into a wall
    ax.plot(*_links(tree, floor, stem).T, color=INK, linewidth=np.clip(100 / p, 0.5, 1.2))
    margin = 0.5 + p / 200
    ax.set(xlim=(-margin, p - 1 + margin), ylim=(floor - 0.03 * span, levels.max() + 0.04 * span))
    ax.ticklabel_format(axis="y", useOffset=False)
    return floor


def _hclust_dendrogram(tree: Tree, ax: Axes | None) -> Axes:
    n = len(tree.order)
    ax = ax or new_axes(7 if n <= 20 else 11, 5.5)
    _draw_tree(ax, tree, np.nan)
    names = short_names(tree.labels or range(1, n + 1))
    unmarked = np.zeros(n, dtype=bool)
    note = name_ticks(ax.xaxis, [names[i - 1] for i in tree.order], unmarked, size_in_inches(ax)[0], "items")
    ax.set(xlabel=note, ylabel=f"height, {tree.method} linkage")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(f"Clusters of {n:,} items", loc="left")
    return ax


def dendrogram(model: SparseNB | Tree, *, ax: Axes | None = None) -> Axes:
    """Draw the tree of the features, with the winning cut and the selected features marked.

    The axis starts just below the first merge. There is no cut when the set of all features won. A tree
    from `snb.r.hclust` is drawn with its leaves in R's order, under its labels or numbered from 1.

    Parameters
    ----------
    model : SparseNB, or the result of `snb.r.hclust`
        Fitted or loaded.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> model = snb.SparseNB(random_state=0).fit(*snb.datasets.load_example("wine"))
    >>> snb.plot.dendrogram(model).figure.savefig("dendrogram.png")
    """
    if isinstance(model, Tree):
        return _hclust_dendrogram(model, ax)
    require_plot(model, "dendrogram")
    tree, p = model.tree_, model.n_features_in_
    ax = ax or new_axes(7 if p <= 20 else 11, 5.5)
    cut = np.asarray(model.search_.heights)[model.search_.best]
    floor = _draw_tree(ax, tree, cut)
    if cut == cut:
        ax.axhline(cut, color=BLUE, linestyle="--", linewidth=1.2, label=f"winning cut ({cut:.3f})")
    chosen = model.support_[tree.order - 1]
    stems = np.flatnonzero(chosen)
    ax.scatter(
        stems,
        np.full(len(stems), floor),
        s=40,
        marker="o" if p <= 100 else "|",
        color=ORANGE,
        zorder=3,
        label=f"selected ({chosen.sum():,} of {p:,})" + ("" if cut == cut else "; no cut beat all features"),
    )
    ax.vlines(stems, floor, _joins(tree)[stems], color=ORANGE, linewidth=np.clip(150 / p, 0.3, 2), alpha=0.5)
    note = name_ticks(ax.xaxis, _names(model, tree.order - 1), chosen, size_in_inches(ax)[0])
    ax.set(xlabel=note, ylabel=f"dissimilarity H, {tree.method} linkage")
    _note_if_alone(ax, p)
    finish(ax, "Clusters of dependent features", 2)
    return ax
