"""Telling the user of levels that training never saw, where they look like a mistake."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.doubts import warn
from snb._data.levels import MISSING, distinct_values, level_text, positions_in, spelled_value
from snb._data.spelling import Spelling
from snb._runtime.arrays import Codes

_LEAST_SHARE = 0.05  # of the rows; fewer unseen values than this are not "many", however sure the count
_CHANCE = 0.001  # many are unseen if so many would come by chance no more often than this
_USUAL_RATE = 0.05  # of unseen values, for a model that did not record its number of rows
_MOST_COMPARED = 2_000  # among more levels than this, like values are no slip
_IDENTIFIER_RATE = 0.5  # with a level for every two training rows, unseen ones are the rule
_DECORATION = re.compile(r"[\s_'\"\u0300-\u036f\u200b\ufeff]|(?<=[^\W\d])[-.](?=[^\W\d])|\.$")
_TRUTH = dict.fromkeys(("yes", "y", "true", "t"), "1") | dict.fromkeys(("no", "n", "false", "f"), "0")


def _essence(value: Any) -> str:
    """What is left of a value without letter case, accents, spaces and the marks between its words."""
    return _DECORATION.sub("", unicodedata.normalize("NFKD", level_text(spelled_value(value))).casefold())


def _lookalikes(values: list[Any], levels: Sequence[Any]) -> dict[int, Any]:
    """For the position of each value that looks like a level respelled, that level."""
    if len(levels) > _MOST_COMPARED:
        return {}
    known, essences = [_essence(level) for level in levels], [_essence(value) for value in values]
    if all(_TRUTH.get(text, text) in ("0", "1") for text in known):
        known, essences = ([_TRUTH.get(text, text) for text in texts] for texts in (known, essences))
    by_essence = dict(zip(known, levels, strict=True))
    return {i: by_essence[text] for i, text in enumerate(essences) if text in by_essence}


def _nearest(value: Any, levels: Sequence[Any]) -> Any:
    by_essence = {_essence(level): level for level in levels[:_MOST_COMPARED]}
    return by_essence[difflib.get_close_matches(_essence(value), by_essence, n=1, cutoff=0)[0]]


def usual_rate(n_levels: int, n_training_rows: int | None) -> float:
    """A bound on the share of new rows with an unseen level.

    Good and Turing's estimate of it is the share of training rows whose level occurs once.
    """
    return _USUAL_RATE if n_training_rows is None else min(1.0, n_levels / n_training_rows)


def _report(
    values: list[Any], counts: NDArray[np.intp], n_rows: int, levels: Sequence[Any], rate: float, name: str
) -> None:
    from scipy.special import bdtrc

    count, alike = int(counts.sum()), _lookalikes(values, levels)
    is_many = count >= max(2, _LEAST_SHARE * n_rows) and bdtrc(count - 1, n_rows, rate) <= _CHANCE
    is_count = all(type(level) is bool for level in levels) and any(
        type(each) in (int, float) for each in values
    )
    if alike or is_many or is_count:
        i = max(alike or range(len(values)), key=lambda i: counts[i])
        nearest = alike[i] if alike else _nearest(values[i], levels)
        warn(
            f"{name} has a level unseen in training in {count:,} of {n_rows:,} rows, such as {values[i]!r}, "
            f"where the nearest known level is {nearest!r}; unseen levels count as missing",
            f"unseen in {name}",
        )


def warn_of_unseen(
    found: Sequence[Any],
    positions: Sequence[int],
    counts: NDArray[np.intp],
    n_rows: int,
    levels: Sequence[Any],
    spelling: Spelling,
    rate: float,
    name: str,
) -> None:
    """`found` are the distinct values of `n_rows` rows, with their `positions` in `levels` and `counts`."""
    is_identifier = len(levels) > _MOST_COMPARED and rate > _IDENTIFIER_RATE
    if is_identifier or not levels:
        return
    gaps = {*spelling.missing_levels, *spelling.missing_numbers}
    unseen = [
        i
        for i, value in enumerate(found)
        if positions[i] == MISSING
        and counts[i]
        and gaps.isdisjoint((level_text(value).strip(), spelled_value(value)))
    ]
    if unseen:
        _report([found[i] for i in unseen], counts[unseen], n_rows, levels, rate, name)


def read_levels(
    values: Any,
    levels: Sequence[Any],
    spelling: Spelling,
    rate: float,
    name: str,
    repeats: NDArray[np.intp] | None = None,
) -> Codes:
    """Codes of new `values` under known `levels`. `rate` is the usual share of unseen values.

    `repeats` has the number of rows that each value stands for, if that is not 1.
    """
    codes, found = distinct_values(values, name)
    positions = positions_in(levels, found)
    if MISSING in positions:
        counts = np.bincount(codes.astype(np.intp) + 1, repeats, len(found) + 1).astype(np.intp)
        warn_of_unseen(found, positions, counts[1:], int(counts.sum()), levels, spelling, rate, name)
    return np.array([*positions, MISSING], dtype=np.int32)[codes]
