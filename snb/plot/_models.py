"""Which plots of its search a model has."""

from __future__ import annotations

from typing import Any

from sklearn.utils.validation import check_is_fitted

from snb._estimators.cv import SparseNBCV
from snb._estimators.sparse import SparseNB

_PLOTS = {SparseNB: ("heatmap", "dendrogram", "candidates"), SparseNBCV: ("path",)}


def plots_of(model: Any) -> tuple[str, ...]:
    """The plots of `model`; a ValueError if it has none."""
    for kind, plots in _PLOTS.items():
        if isinstance(model, kind):
            return plots
    raise ValueError(
        f"{type(model).__name__} keeps no search, as a SparseNB or a SparseNBCV does; any naive Bayes has "
        "the plots effect, waterfall, calibration and recalls"
    )


def require_plot(model: Any, plot: str) -> None:
    """Raise ValueError unless `model` is fitted and has what `plot` shows."""
    if plot not in (plots := plots_of(model)):
        owner = next(kind for kind, names in _PLOTS.items() if plot in names)
        raise ValueError(
            f"{type(model).__name__} has no {plot} plot, which needs a {owner.__name__}; "
            f"it has: {', '.join(plots)}"
        )
    check_is_fitted(model)
    if not hasattr(model, "search_"):
        raise ValueError(
            f"this {type(model).__name__} was saved without diagnostics, and the {plot} plot needs them"
        )
