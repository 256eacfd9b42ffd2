"""Score against size, for the subsets that a search tried."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from snb._runtime.arrays import Mask
from snb._runtime.options import one_of
from snb.plot._models import require_plot
from snb.plot._style import BLUE, GREY, INK, ORANGE, PLAIN, finish, new_axes, shorten, size_in_inches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snb import SparseNB, SparseNBCV


def _scatter(
    ax: Axes, sizes: NDArray[Any], scores: NDArray[Any], feasible: Mask, best: int, name: str
) -> None:
    crowded = len(sizes) > 150
    look: dict[str, Any] = {"s": 12 if crowded else 26, "alpha": 0.6 if crowded else 1, "zorder": 2}
    if not feasible.all():
        label = f"infeasible ({np.count_nonzero(~feasible):,})"
        ax.scatter(sizes[~feasible], scores[~feasible], marker="x", color=GREY, lw=0.9, label=label, **look)
        name = "feasible"
    label = f"{name} ({np.count_nonzero(feasible):,})"
    ax.scatter(sizes[feasible], scores[feasible], color=BLUE, lw=0, label=label, **look)
    label = f"selected: {scores[best]:.3f} at size {sizes[best]:,}"
    ax.scatter(sizes[best], scores[best], marker="*", s=220, color=ORANGE, ec="white", zorder=4, label=label)


def _label(ax: Axes, sizes: NDArray[Any], measure: str, floors: list[str]) -> None:
    margin = 0.5 + np.ptp(sizes) / 30
    ax.set_xlim(sizes.min() - margin, sizes.max() + margin)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(y=0.07)
    ax.grid(axis="y", color="#eeeeee")
    ax.set_axisbelow(True)
    note = f"feasible: {' and '.join(shorten(floor, 40) for floor in floors)}" if floors else ""
    lines = textwrap.wrap(note, max(int(12 * size_in_inches(ax)[0]), 20), max_lines=2, placeholder=" …")
    ax.set_xlabel("\n".join(["number of features", *lines]), **PLAIN)
    ax.set_ylabel(measure, **PLAIN)


def candidates(model: SparseNB, *, ax: Axes | None = None) -> Axes:
    """Draw each candidate subset's validation score against its size, with infeasible ones as grey crosses.

    Parameters
    ----------
    model : SparseNB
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
    >>> snb.plot.candidates(model).figure.savefig("candidates.png")
    """
    require_plot(model, "candidates")
    record, ax = model.search_, ax or new_axes(7, 5)
    sizes, scores = record.sizes, record.measures[record.objective]
    _scatter(ax, sizes, scores, record.feasible, record.best, "subsets")
    whole = sizes.argmax()  # features with one bin are in no subset
    kind = "features" if sizes[whole] == model.n_features_in_ else "usable features"
    label = f"all {kind}: {scores[whole]:.3f}"
    ax.scatter(sizes[whole], scores[whole], marker="D", s=60, fc="none", ec=INK, zorder=3, label=label)
    _label(ax, sizes, f"{shorten(record.objective)} on validation rows", record.floors)
    finish(ax, "Candidate subsets", 2)
    return ax


def path(model: SparseNBCV, *, measure: str = "score", ax: Axes | None = None) -> Axes:
    """Draw `path_`: how the best model of each size does out of fold, with infeasible ones as grey crosses.

    Parameters
    ----------
    model : SparseNBCV
        Fitted or loaded.
    measure : str, default "score"
        A measure among the columns of `path_`, such as "log_loss".
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import snb
    >>> model = snb.SparseNBCV(random_state=0).fit(*snb.datasets.load_example("wine"))
    >>> snb.plot.path(model).figure.savefig("path.png")
    """
    require_plot(model, "path")
    steps, record = model.path_.sort_values("size"), model.search_
    one_of("measure", measure, steps.select_dtypes("float").columns.tolist())
    ax = ax or new_axes(7, 4.5)
    sizes, scores = steps["size"].to_numpy(), steps[measure].to_numpy()
    ax.plot(sizes, scores, color=GREY, linewidth=1, zorder=1)
    _scatter(ax, sizes, scores, steps["feasible"].to_numpy(), steps["selected"].argmax(), "sizes")
    name = {"score": record.objective, "log_loss": "log loss"}.get(measure, measure)
    _label(ax, sizes, f"{shorten(name)} out of fold", record.floors)
    finish(ax, "The best model of each size", 3)
    return ax
