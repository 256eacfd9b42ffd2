"""Which numbers stand for a special value: the code itself, and its rounding to single precision."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snb._data.doubts import warn
from snb._data.numbers import NUMBER
from snb._model.terms import Bins, Term, cut_text

_EXACT_INTEGER = 2**53  # beyond this every double is whole, so being whole says nothing


def readings(codes: Sequence[float]) -> dict[float, float]:
    """The code that each such number stands for. A rounding that codes share goes to the nearest."""
    found = {code: code for code in codes}
    with np.errstate(over="ignore"):
        singles = [(float(np.float32(code)), code) for code in codes]
    for single, code in sorted(singles, key=lambda pair: abs(pair[0] - pair[1])):
        if 0 < abs(single) < np.inf:
            found.setdefault(single, code)
    return found


def special_bins(bins: Bins) -> dict[float, int]:
    """The bin of each number that stands for a code."""
    last = len(bins) - 1
    own = {code: b for b, code in enumerate(bins.special, start=last - len(bins.special))}
    return {value: own.get(code, last) for value, code in readings(bins.special + bins.as_missing).items()}


def _doubtful_roundings(codes: Sequence[float]) -> dict[float, float]:
    """The `readings` that could also be a real value or another code.

    Only single precision gives -999.9000244140625, but 100000000 need not have been 99999999.
    """
    return {
        single: code
        for single, code in readings(codes).items()
        if single != code
        and ((single.is_integer() and abs(single) < _EXACT_INTEGER) or float(str(np.float32(single))) != code)
    }


def warn_of_roundings(name: str, codes: Sequence[float], values: NDArray[Any] | None) -> None:
    """Warn of a rounding of one of the `codes` that is in doubt, if `values` hold it or are unknown."""
    for single, code in _doubtful_roundings(codes).items():
        if values is None or (values == single).any():
            warn(
                f"in column {name!r}, {cut_text(single, NUMBER)} is taken for the special value "
                f"{cut_text(code, NUMBER)}, which float32 rounds to it; if it can mean anything else, "
                "list it in special_values too, or use a code of at most 7 digits"
            )


def doubtful_codes(terms: Iterable[Term]) -> dict[str, tuple[float, ...]]:
    """The codes of each of a model's features that `warn_of_roundings` may warn of."""
    codes = {
        name: bins.special + bins.as_missing
        for term in terms
        for name, bins in zip(term.features, term.bins, strict=True)
    }
    return {name: own for name, own in codes.items() if own and _doubtful_roundings(own)}


def warn_of_rounded_codes(terms: Iterable[Term], values: Mapping[str, NDArray[Any]] | None = None) -> None:
    """The same for a model's features. An exported model cannot warn, so it is checked without `values`."""
    for name, codes in doubtful_codes(terms).items():
        warn_of_roundings(name, codes, None if values is None else values[name])
