"""How far new rows have moved from the training rows, feature by feature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from snb._model.importance import class_shares
from snb._model.model import Model
from snb._model.scores import Values, bin_of
from snb._model.terms import Bins, Term
from snb._model.text import bin_labels
from snb._runtime.arrays import Floats

_PSEUDO_COUNT = 0.5  # added to each bin, so that one that is empty on one side has a finite index
_CHANCE = 0.05


class Shift(NamedTuple):
    """A feature's population stability index, and the bin whose share of the rows changed most."""

    feature: str
    stability_index: float
    by_chance: float  # what 1 in 20 samples of this size from the training population would exceed
    bin: str
    before: float
    after: float


class Move(NamedTuple):
    """How far the mean of a Gaussian feature moved, in standard deviations of the training rows."""

    feature: str
    deviations: float
    missing_before: float
    missing_after: float


def _shift(name: str, bins: Bins, trained: Floats, values: Values) -> Shift:
    new = np.bincount(bin_of(values[name], bins) % len(bins), minlength=len(bins))
    used = (trained > 0) | (new > 0)
    p, q = (
        (counts[used] + _PSEUDO_COUNT) / (counts[used] + _PSEUDO_COUNT).sum() for counts in (trained, new)
    )
    # Without a shift, the index is about chi-squared times the sum of the samples' reciprocal sizes.
    by_chance = chdtri(max(len(p) - 1, 1), _CHANCE) * (1 / trained.sum() + 1 / new.sum())
    before, after = trained / trained.sum(), new / new.sum()
    b = int(np.abs(after - before).argmax())
    label = bin_labels(bins, full=False)[b]
    return Shift(name, float((q - p) @ np.log(q / p)), float(by_chance), label, before[b], after[b])


def shifts(model: Model, values: Values, mean_weight: float = 1.0) -> list[Shift]:
    """The features with bins and recorded rows, most shifted first; by their own term, or else a pair.

    The model's counts are `mean_weight` times its real rows.
    """
    found: dict[str, Shift] = {}
    for term in sorted(model.terms, key=lambda term: len(term.features)):
        if term.mean is not None or term.rows is None:
            continue
        for axis, (name, bins) in enumerate(zip(term.features, term.bins, strict=True)):
            if name not in found:
                trained = term.rows if term.rows.ndim == 1 else term.rows.sum(axis=1 - axis)
                found[name] = _shift(name, bins, trained / mean_weight, values)
    return sorted(found.values(), key=lambda shift: -shift.stability_index)


def _move(term: Term, mean: Floats, sd: Floats, shares: Floats, new: Floats) -> Move:
    known = new[~np.isnan(new)]
    with np.errstate(all="ignore"):
        centre = shares @ mean
        spread = np.sqrt(shares @ (np.nan_to_num(sd) ** 2 + (mean - centre) ** 2))
        deviations = (known.sum() / np.float64(len(known)) - centre) / spread
    before = np.nan if term.rows is None else term.rows[-1] / term.rows.sum()
    return Move(term.features[0], float(deviations), float(before), 1 - len(known) / len(new))


def moves(model: Model, values: Values) -> list[Move]:
    """The Gaussian features, which have no bins to compare, furthest moved first."""
    found = [
        _move(term, term.mean, term.sd, class_shares(model), values[term.features[0]])
        for term in model.terms
        if term.mean is not None and term.sd is not None
    ]
    return sorted(found, key=lambda move: -np.nan_to_num(abs(move.deviations)))
