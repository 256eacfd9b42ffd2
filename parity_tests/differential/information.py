"""infotheo's measures. Where R is at fault, the reference is their formulas on plain counts."""

import math
from collections import Counter
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import digamma

from parity_tests import inputs
from parity_tests.differential.subject import Difference, Subject, numbers, pick, refused, with_some
from parity_tests.suite import CLOSE
from snb import r

# infotheo's digamma series allows 1e-10 an entropy, and interinformation of four columns sums fifteen.
TOLERANCES = {"emp": CLOSE, "mm": CLOSE, "sg": 15e-10, "shrink": 15e-10}


def _column(rng, n, awkward):
    whole = rng.randint(-1, rng.randint(1, 5), size=n)
    if awkward:
        gaps = with_some(rng, whole, np.nan, share=pick(rng, 0.2, 0.2, 0.9))
        return pick(
            rng, gaps, gaps, inputs.factor(rng, n, 3, 0.2), whole * 3e9, with_some(rng, gaps, 0.5, share=0.1)
        )
    return pick(rng, whole, whole * 1e6, whole > 0, inputs.factor(rng, n, 3), rng.choice(list("abc"), n))


def _variable(rng, n, widths, awkward):
    width = pick(rng, *widths)
    if width is None:
        return None
    columns = {f"v{j}": _column(rng, n, awkward and rng.rand() < 0.5) for j in range(max(width, 1))}
    return pd.DataFrame(columns) if width else columns["v0"]


def _draw(widths, rng):
    """`widths` has each argument's choices: None to leave it out, 0 for a vector, or a frame's width."""
    n, awkward = int(pick(rng, rng.randint(1, 8), rng.randint(8, 60), rng.randint(8, 60))), rng.rand() < 0.3
    arguments = [_variable(rng, n, each, awkward) for each in widths]
    if rng.rand() < 0.02 and len(widths) < 3:
        arguments = [rng.randint(3, size=(n, 2))]
    return {"arguments": [each for each in arguments if each is not None], "method": pick(rng, *TOLERANCES)}


def _ours(name, arguments, method):
    return {method: np.ravel(getattr(r, name)(*arguments, method=method))}


def _columns(argument):
    return [column.tolist() for _, column in pd.DataFrame(argument).items()]


def _counts(columns):
    rows = [row for row in zip(*columns, strict=True) if not any(pd.isna(value) for value in row)]
    return np.array(list(Counter(rows).values()), dtype=float)


def _entropy(method, columns):
    counts = _counts(columns)
    n, cells = counts.sum(), len(counts)
    if not cells:
        return math.nan
    p, prior = counts / n, 0.0
    if method in ("emp", "mm"):
        return -(p @ np.log(p)) + ((cells - 1) / (2 * n) if method == "mm" else 0)
    if method == "shrink":
        variance, distance = 1 - p @ p, (n - 1) * ((p - 1 / cells) ** 2).sum()
        if variance >= distance - CLOSE:
            return math.log(cells)
        prior = variance / (distance - variance) * n / cells
    weights = counts + prior
    return weights @ (digamma(weights.sum() + 1) - digamma(weights + 1)) / weights.sum()


def _formula(name, H, x, y=None, s=None):
    if name == "multiinformation":
        return sum(H([column]) for column in x) - H(x)
    if name == "interinformation":
        return -sum((-1) ** size * H(part) for size in range(1, len(x) + 1) for part in combinations(x, size))
    if name in ("entropy", "condentropy"):
        return H(x + y) - H(y) if y else H(x)
    if s:
        return H(x + s) + H(y + s) - H(s) - H(x + y + s)
    if y:
        return np.maximum(H(x) + H(y) - H(x + y), 0)
    return [H([a]) + H([b]) - H([a, b]) for a in x for b in x]


def _plain(name, case, theirs):
    return {
        case["method"]: _formula(name, partial(_entropy, case["method"]), *map(_columns, case["arguments"]))
    }


def _floats(case):
    return np.array(
        [v for each in case["arguments"] for column in _columns(each) for v in column if isinstance(v, float)]
    )


def _has_a_single_cell(name, case, theirs):
    """Whether one of the entropies in the formula is of a constant."""
    if case["method"] != "shrink" or not ("error" in theirs or np.isnan(theirs["shrink"]).any()):
        return False
    cells = []
    _formula(
        name, lambda columns: cells.append(len(_counts(columns))) or 0, *map(_columns, case["arguments"])
    )
    return 1 in cells


def _has_no_complete_row(case, theirs):
    return "error" in theirs and not len(
        _counts([column for each in case["arguments"] for column in _columns(each)])
    )


def _subject(name, share, *widths):
    plain = partial(_plain, name)
    differences = (
        Difference("A fraction in an incomplete row", lambda case, _: (_floats(case) % 1 > 0).any(), refused),
        Difference(
            "A plain matrix",
            lambda case, theirs: (
                "error" in theirs
                and type(case["arguments"][0]) is np.ndarray
                and case["arguments"][0].ndim == 2
            ),
            plain,
        ),
        Difference(
            "Values beyond 2^31 | Takes", lambda case, _: (np.abs(_floats(case)) >= 2**31).any(), plain
        ),
        Difference(
            "An argument of several columns",
            lambda case, _: (
                len(case["arguments"]) == 3 and any(len(_columns(each)) > 1 for each in case["arguments"])
            ),
            plain,
        ),
        Difference("A constant | `NaN`", partial(_has_a_single_cell, name), plain),
        Difference("No complete row", _has_no_complete_row, plain),
    )
    return Subject(
        name,
        ("infotheo",),
        share,
        partial(_draw, widths),
        partial(_ours, name),
        name,
        differences,
        TOLERANCES,
    )


def draw_nats(rng):
    values = with_some(rng, numbers(rng, (3, 2)), np.nan, np.inf)
    return {"H": pick(rng, values, values[:, 0], float(rng.rand()))}


SUBJECTS = [
    _subject("entropy", 40, (0, 1, 2, 3)),
    _subject("mutinformation", 50, (0, 1, 2, 3), (None, 0, 2)),
    _subject("condentropy", 30, (0, 1, 2), (None, 0, 0, 2)),
    _subject("condinformation", 30, (0, 0, 0, 1, 2), (0, 0, 0, 1), (None, 0, 0, 0, 2)),
    _subject("multiinformation", 25, (1, 2, 3, 4)),
    _subject("interinformation", 25, (1, 2, 3, 4)),
    Subject("natstobits", ("infotheo",), 5, draw_nats, lambda H: {"bits": r.natstobits(H)}, "bits"),
]
