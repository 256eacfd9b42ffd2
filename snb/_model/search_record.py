"""What a search among sets of features tried and found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snb._runtime.arrays import Floats, Ints, Mask

FRAME_COLUMNS = ("cut", "size", "features", "score", "feasible", "selected")  # besides the measures


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchRecord:
    """The candidates of a search: the subsets of `SparseNB`, or the best model of each size of `SparseNBCV`.

    Attributes
    ----------
    masks : ndarray of bool, shape (n_candidates, n_features)
        Each candidate's features.
    measures : dict of ndarray of shape (n_candidates,)
    feasible : ndarray of bool, shape (n_candidates,)
        Whether it meets the floors.
    best : int
        The candidate that was chosen.
    objective : str
        The name of the measure that `scoring` asked for.
    floors : list of str
    held_out_rows : ndarray of int
        The positions of the validation rows, or of the rows that `confidence` held out.
    heights : ndarray of shape (n_candidates,), or None
        Of `SparseNB`: where the tree was cut to draw each subset.
    log_loss : ndarray of shape (n_candidates,), or None
        Of `SparseNBCV`: out of fold.
    confidence : float or None
    held_out_groups : int or None
        How many groups `confidence` held out, a row and its copies being one. The promise is then about a
        new group.
    """

    masks: Mask
    measures: dict[str, Floats]
    feasible: Mask
    best: int
    objective: str
    floors: list[str]
    held_out_rows: Ints
    heights: Floats | None = None
    log_loss: Floats | None = None
    confidence: float | None = None
    held_out_groups: int | None = None

    @property
    def sizes(self) -> Ints:
        """The number of features of each candidate."""
        return np.count_nonzero(self.masks, axis=1)


def masks_of(subsets: list[list[int]], n_features: int) -> Mask:
    """`SearchRecord.masks`. It is filled in place, as a vocabulary may have a million features."""
    masks = np.zeros((len(subsets), n_features), dtype=bool)
    for mask, features in zip(masks, subsets, strict=True):
        mask[features] = True
    return masks


def _losses_and_measures(record: SearchRecord) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The record's own log loss if it has one, and its measures; a user's measure of that name gets a _."""
    if record.log_loss is None:
        return {}, record.measures
    renamed = {"log_loss_" if name == "log_loss" else name: each for name, each in record.measures.items()}
    return {"log_loss": record.log_loss}, renamed


def chosen_measures(record: SearchRecord) -> dict[str, float]:
    """The chosen candidate's measures, then its log loss if that was recorded."""
    losses, measures = _losses_and_measures(record)
    return {name: float(values[record.best]) for name, values in (measures | losses).items()}


def candidate_frame(record: SearchRecord, names: list[str]) -> pd.DataFrame:
    """A row a candidate, with its features among the training columns' `names`."""
    labels, (losses, measures) = np.array(names, dtype=object), _losses_and_measures(record)
    return pd.DataFrame(
        {
            **({} if record.heights is None else {"cut": record.heights}),
            "size": record.sizes,
            "features": [tuple(labels[mask]) for mask in record.masks],
            "score": record.measures[record.objective],
            **losses,
            **measures,
            "feasible": record.feasible,
            "selected": np.arange(len(record.masks)) == record.best,
        }
    )
