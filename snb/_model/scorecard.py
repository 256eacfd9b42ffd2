"""A model of two classes as whole-number points.

References
----------
Siddiqi, N. (2006). Credit Risk Scorecards. Wiley. The scale of a base score, its odds and the points that
double them.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from snb._data.labels import Classes
from snb._data.levels import level_text, plain
from snb._model.importance import bin_shares, class_shares
from snb._model.model import Model
from snb._model.terms import bracketed, term_names
from snb._model.text import printable
from snb._runtime.arrays import Floats
from snb._runtime.options import listed

_MOST_POINTS = 2.0**40  # a double holds a sum of such points to well within one point


def _finite(name: str, value: Any, *, positive: bool) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or (positive and value <= 0):
        raise ValueError(f"{name} must be a finite number{' above 0' if positive else ''}, not {value!r}")
    return float(value)


def why_no_scorecard(model: Model) -> str | None:
    """What keeps a model from having a scorecard, or None."""
    if len(model.classes) != 2:
        return f"a scorecard needs two classes, not {len(model.classes)}; evidence() lists any model's scores"
    if gaussian := [term.features[0] for term in model.terms if term.mean is not None]:
        return f"a scorecard needs bins, but {listed(gaussian)} is Gaussian; fit with discretize=True"
    if not np.isfinite(model.prior).all():
        return "a scorecard needs both classes to have a prior above 0"
    return None


def class_number(model: Model, label: Hashable | None) -> int:
    """The position in `model.classes` of the option `label`; by default the last."""
    return len(model.classes) - 1 if label is None else Classes(model.classes).number_of(label, "label")


def _rounding(model: Model, errors: list[Floats], factor: float) -> dict[str, float]:
    """How far a row's total can be from its exact score; `errors` are those of the base and of each term."""
    most = max(sum(each.max() for each in errors), -sum(each.min() for each in errors))
    shares = [np.ones(1), *(bin_shares(term, class_shares(model)).ravel() for term in model.terms)]
    means = np.array([share @ each for share, each in zip(shares, errors, strict=True)])
    squares = np.array([share @ each**2 for share, each in zip(shares, errors, strict=True)])
    typical = math.sqrt(max(means.sum() ** 2 + (squares - means**2).sum(), 0))
    # Log odds that move by d move a probability most when they go from -d/2 to d/2, and then by tanh(d/4).
    return {
        "max_points_error": float(most),
        "max_probability_error": math.tanh(most / factor / 4),
        "typical_points_error": typical,
        "typical_probability_error": math.tanh(typical / factor / 4),
    }


def scorecard(
    model: Model, points: float, odds: float, doubling: float, label: Hashable | None
) -> pd.DataFrame:
    """A line for the base and for each bin of each term, with the scale and the rounding in `attrs`."""
    points = _finite("points", points, positive=False)
    odds, doubling = _finite("odds", odds, positive=True), _finite("doubling", doubling, positive=True)
    if reason := why_no_scorecard(model):
        raise ValueError(reason)
    k, factor = class_number(model, label), doubling / math.log(2)
    even = points - factor * math.log(odds)  # the score at odds of 1 to 1

    def in_points(scores: Floats) -> Floats:
        return factor * np.ravel(scores[..., k] - scores[..., 1 - k])

    exact = [even + in_points(model.prior), *(in_points(term.scores) for term in model.terms)]
    if not sum(np.abs(each).max() for each in exact) < _MOST_POINTS:
        raise ValueError("points and doubling give scores too large to add up exactly; choose smaller ones")
    names = term_names(model.terms)
    terms, bins = [bracketed("base", names)], [""]
    is_counted = all(term.rows is not None for term in model.terms)
    rows: list[Any] = [model.class_counts.sum().item() if is_counted else None]
    for name, term in zip(names, model.terms, strict=True):
        labels = [" & ".join(cell) for cell in product(*(each.labels for each in term.bins))]
        terms += [name] * len(labels)
        bins += labels
        rows += [None] * len(labels) if term.rows is None else term.rows.ravel().tolist()
    is_whole = all(count is None or count == int(count) for count in rows)
    card = pd.DataFrame(
        {
            "term": terms,
            "bin": bins,
            "rows": pd.array(rows, dtype="Int64" if is_whole else "Float64"),
            "points": np.rint(np.concatenate(exact)).astype(np.int64),
        }
    )
    card.attrs = {
        "label": plain(model.classes[k]),
        "other": plain(model.classes[1 - k]),
        "points": points,
        "odds": odds,
        "doubling": doubling,
        "threshold": even - in_points(model.offsets).item(),
        **_rounding(model, [np.rint(each) - each for each in exact], factor),
    }
    return card


def _rounded_up(value: float, decimals: int) -> str:
    """A bound stays one when it is printed."""
    return f"{math.ceil(value * 10**decimals) / 10**decimals:.{decimals}f}"


def card_notes(card: pd.DataFrame) -> list[str]:
    """How to use a card, and what rounding costs, in sentences."""
    facts = card.attrs
    label, other = (printable(level_text(facts[key])) for key in ("label", "other"))
    threshold = facts["threshold"]
    if math.isfinite(threshold):
        least = math.floor(threshold) + 1
        rule = f"Predict {label} at {least} points or more, and otherwise {other}"
        rule += f" (the exact threshold is {threshold:.2f})."
    else:
        rule = f"The model always predicts {label if threshold < 0 else other}."
    return [
        f"Add the base and one line of each term. {facts['points']:g} points are odds of {facts['odds']:g} "
        f"to 1 for {label} against {other}, and {facts['doubling']:g} more double the odds.",
        rule,
        f"Rounding moves a total by at most {_rounded_up(facts['max_points_error'], 2)} points and a "
        f"probability by at most {_rounded_up(facts['max_probability_error'], 4)}; typically by "
        f"{facts['typical_points_error']:.2f} points and up to {facts['typical_probability_error']:.4f}. "
        "A total that near the threshold may get the other class from the model.",
    ]


def rows_text(count: Any) -> str:
    """A number of training rows, which sample weights can make fractional."""
    if pd.isna(count):
        return ""
    return f"{count:,.0f}" if count == int(count) or count >= 100 else f"{count:.3g}"
