"""The features in which a model of two classes is monotone, read from its tables."""

from __future__ import annotations

import numpy as np

from snb._data.levels import plain
from snb._model.model import Model
from snb._model.terms import Term
from snb._model.text import printable
from snb._runtime.arrays import Floats

_LEAST_STEP = 1e-12  # in nats; less is the rounding of two equal scores


def _steps(term: Term, axis: int) -> Floats:
    """How the log odds change from each interval or level of one feature to the next."""
    bins = term.bins[axis]
    order = range(len(bins) - len(bins.special) - 1) if bins.groups is None else bins.groups
    log_odds = (term.scores[..., 1] - term.scores[..., 0]).take([b for b in order if b >= 0], axis)
    return np.diff(log_odds, axis=axis).ravel()


def directions(model: Model) -> list[str]:
    """A sentence for the features that only raise the last class's probability, and one for the opposite."""
    found: dict[str, list[str]] = {"rises": [], "falls": []}
    for j in model.columns:
        name, levels = model.schema.names[j], model.schema.levels[j]
        own = (term for term in model.terms if name in term.features)
        steps = np.concatenate([_steps(term, term.features.index(name)) for term in own])
        rises, falls = (steps > _LEAST_STEP).any(), (steps < -_LEAST_STEP).any()
        if rises != falls:
            span = f" (from {printable(levels[0])} to {printable(levels[-1])})" if levels else ""
            found["rises" if rises else "falls"].append(printable(name) + span)
    label = printable(plain(model.classes[-1]))
    return [
        f"Monotone: the probability of {label} only {way} with {', '.join(names)}."
        for way, names in found.items()
        if names
    ]
