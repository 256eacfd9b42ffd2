"""The terms behind each prediction, in words."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snb._data.levels import distinct_texts
from snb._data.numbers import TIMES
from snb._model.model import Model
from snb._model.scores import Values, bin_of, values_at
from snb._model.strongest import strongest_terms
from snb._model.terms import Bins, Term, cut_text

_DIGITS = 12  # drops the noise from a midpoint such as 0.15000000000000002


def _value_texts(values: Sequence[float], bins: Bins, digits: int) -> list[str]:
    """Values to `digits` significant digits, or to all of them where two would look alike."""
    rounded = values if bins.kind in TIMES else [float(f"{value:.{digits}g}") for value in values]
    return [
        cut_text(value, bins.kind, bins.zone)
        for value in (rounded if len({*rounded}) == len({*values}) else values)
    ]


def conditions(name: str, bins: Bins, digits: int = _DIGITS) -> list[str]:
    """What each bin says of its feature, such as "Income <= 60".

    The name comes first, as a spreadsheet would take a text that starts with a negative cut for a formula.
    """
    if bins.cuts is None:
        members: list[list[str]] = [[] for _ in range(len(bins))]
        for i, text in enumerate(distinct_texts(bins.levels or ())):
            members[i if bins.groups is None else bins.groups[i]].append(text)
        known = [
            f"{name} = {texts[0]}" if len(texts) == 1 else f"{name} in ({label})"
            for texts, label in zip(members[:-1], bins.labels, strict=False)
        ]
        if len(members[0]) == len(bins.levels or ()) > 1 and known:
            known = [f"{name} has a known level"]
        return [*known, f"{name} is missing or unseen"]
    intervals = [f"{name} has {'an ordinary' if bins.special or bins.as_missing else 'a'} value"]
    if cuts := _value_texts(bins.cuts.tolist(), bins, digits):
        between = (f"{name} in ({low}, {high}]" for low, high in pairwise(cuts))
        intervals = [f"{name} <= {cuts[0]}", *between, f"{name} > {cuts[-1]}"]
    special = (f"{name} = {cut_text(float(code), bins.kind)}" for code in bins.special)
    codes = ", ".join(cut_text(float(code), bins.kind) for code in bins.as_missing)
    return [*intervals, *special, f"{name} is missing" + (f" (or {codes})" if codes else "")]


def row_conditions(
    term: Term, values: Values, rows: NDArray[np.intp], digits: int = _DIGITS
) -> list[NDArray[Any]]:
    """For each of a term's features, the condition that each of `rows` meets; if Gaussian, its value."""
    parts = []
    for name, bins in zip(term.features, term.bins, strict=True):
        own, texts = values[name][rows], conditions(name, bins, digits)
        if term.mean is None:
            cells = bin_of(own, bins)
        else:
            cells, distinct = pd.factorize(own)  # -1 for NaN
            shown = (_value_texts([value], bins, digits)[0] for value in distinct.tolist())
            texts = [*(f"{name} = {text}" for text in shown), texts[-1]]
        parts.append(np.array(texts, dtype=object)[cells])
    return parts


def _goes_without_saying(term: Term, axis: int, values: Values, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether each row is in the only bin of one side of a pair, as all training rows were."""
    bins = term.bins[axis]
    is_whole = len(bins) == 2 and term.rows is not None and not term.rows.take(-1, axis).any()
    return (bin_of(values[term.features[axis]][rows], bins) == 0) & is_whole


def reasons(model: Model, values: Values, rows: pd.Index, n: int) -> pd.DataFrame:
    """For each row, the `n` terms that add most to its prediction's lead; None where fewer add anything."""
    strongest = strongest_terms(model, values, len(rows), n)
    words = np.full((len(rows), n), None, dtype=object)
    places = np.argwhere(strongest >= 0)
    terms = strongest[strongest >= 0]
    order = np.argsort(terms, kind="stable")
    used, starts = np.unique(terms[order], return_index=True)
    for t, own in zip(used.tolist(), np.split(places[order], starts)[1:], strict=True):
        term, (found, ranks), each = model.terms[t], own.T, np.arange(len(own))
        shown = values_at(values, term.features, found)
        parts = row_conditions(term, shown, each)
        if len(parts) == 2:
            is_idle = [_goes_without_saying(term, axis, shown, each) for axis in (1, 0)]
            parts = [np.select(is_idle, parts, parts[0] + " and " + parts[1])]
        words[found, ranks] = parts[0]
    return pd.DataFrame(words, rows, [f"reason_{rank}" for rank in range(1, n + 1)], dtype=object)
