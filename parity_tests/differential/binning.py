"""mdlp, cutPoints and discretize."""

import math

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.differential.subject import Difference, Subject, numbers, pick, refused, with_some
from snb import r

ULP = 2.0**-52
INTEGER_LIMIT = 2.0**31 - 1


def draw_cuts(rng):
    n = int(pick(rng, rng.randint(2, 8), rng.randint(2, 30)))
    y = rng.randint(rng.randint(1, 5), size=n)
    x = numbers(rng, n)
    x = x + y * pick(rng, 0, 1, 3) * np.abs(x - x[0]).mean()
    if rng.rand() < 0.15:
        few = 1 + ULP * (rng.randint(3, size=n) + y)
        x = pick(rng, with_some(rng, x, np.nan), with_some(rng, x, np.inf, -np.inf), np.full(n, x[0]), few)
    gaps = np.where(rng.rand(n) < 0.2, -1, y)
    y = pick(
        rng,
        y,
        y > 0,
        np.array(list("abcd"))[y],
        *(pd.Categorical.from_codes(c, list("dbac")) for c in (y, gaps)),
    )
    return {"x": x, "y": rng.rand(n) if rng.rand() < 0.01 else y}


def cut_points(x, y):
    return {"cuts": r.cut_points(x, y)}


def mdlp(x, y):
    result = r.mdlp({"x": x, "y": y})
    (cuts,) = result.cutp
    return {"cuts": [] if isinstance(cuts, str) else cuts, "bins": result.disc_data["x"].astype(float)}


def _between(below, above):
    middle = (below + above) / 2
    if math.isfinite(middle) and middle < above:
        return middle
    if math.isfinite(below):
        return below
    return above - max(1, abs(above) * ULP) if math.isfinite(above) else 0.0


def _cuts_of_ranks(case, theirs):
    """R's cuts of the ranks of the known values, carried back to the values."""
    distinct = np.unique(case["x"][~np.isnan(case["x"])]).tolist()
    return {"cuts": [_between(distinct[int(cut) - 1], distinct[int(cut)]) for cut in theirs["mended"]]}


def _bins_of_ranks(case, theirs):
    cuts = _cuts_of_ranks(case, theirs)["cuts"]
    return {
        "cuts": cuts,
        "bins": [x if math.isnan(x) else 1 + sum(x > cut for cut in cuts) for x in case["x"]],
    }


def _has_adjacent_doubles(case, theirs):
    distinct = np.unique(case["x"])
    return (np.nextafter(distinct[:-1], np.inf) == distinct[1:]).any()


def _mdlp_differences(expected):
    return (
        Difference("A continuous class", lambda case, _: case["y"].dtype == float, refused),
        Difference(
            "A missing value | Stops",
            lambda case, theirs: np.isnan(case["x"]).any() and "error" in theirs,
            expected,
        ),
        Difference("A block of `Inf`", lambda case, _: np.isinf(case["x"]).any(), expected),
        Difference(
            "A constant column", lambda case, theirs: "error" in theirs and np.ptp(case["x"]) == 0, expected
        ),
        Difference("Adjacent doubles", _has_adjacent_doubles, expected),
    )


def draw_discretize(rng):
    """R never returns from equal widths of an infinite value, and reads outside its data given more
    equal-frequency bins than rows plus one. Neither is drawn."""
    n, disc = rng.randint(2, 40), pick(rng, "equalfreq", "equalwidth", "globalequalwidth")
    x = numbers(rng, (n, rng.randint(1, 3)))
    if rng.rand() < 0.2:
        infinite = x if disc == "equalwidth" else with_some(rng, x, np.inf, -np.inf)
        few = 1 + ULP * rng.randint(5, size=x.shape)
        x = pick(rng, with_some(rng, x, np.nan), infinite, np.full(x.shape, x[0, 0]), few)
    frame = pd.DataFrame(x).add_prefix("v")
    mixed = frame.assign(kind=inputs.factor(rng, n, 4), flag=rng.rand(n) < 0.5)
    nbins = pick(rng, None, 1, 2, 2.7, 3, 4, 5, 10)
    nbins = min(nbins, n + 1) if nbins and disc == "equalfreq" else nbins
    return {"X": pick(rng, x[:, 0], x, frame, mixed), "disc": disc, "nbins": nbins}


def discretize(X, disc, nbins):
    result = r.discretize(X, disc, nbins)
    return {"bins": result.to_numpy(dtype=float, na_value=np.nan).ravel(order="F")}


def _columns(case):
    columns = [column for _, column in pd.DataFrame(case["X"]).items()]
    return np.array(
        [each.cat.codes + 1 if each.dtype == "category" else each for each in columns], dtype=float
    )


def _n_bins(case):
    return int(case["nbins"] or len(case["X"]) ** (1 / 3))


def _plain_bins(column, pool, disc, n_bins):
    known = sorted(value for value in pool if not math.isnan(value))
    finite = [value for value in known if math.isfinite(value)] or [0.0]
    low, high = finite[0], finite[-1]
    if disc == "equalfreq":
        size, spare = divmod(len(known), n_bins)
        ranks = np.maximum.accumulate([0] + [i * size + (i <= spare) for i in range(1, n_bins)])[1:]
        edges = [known[rank - 1] for rank in ranks] if known else []
    else:
        margin = (abs(low) or 1) / 1000 if low == high and disc == "globalequalwidth" else 0
        edges = [low - margin + i * ((high + margin - (low - margin)) / n_bins) for i in range(1, n_bins)]
    closed_left = disc == "equalwidth" and low < high
    return [
        x if math.isnan(x) else 1 + sum(x >= edge if closed_left else x > edge for edge in edges)
        for x in column
    ]


def _plain_discretize(case, theirs):
    columns, disc = _columns(case), case["disc"]
    pools = [columns.ravel() if disc == "globalequalwidth" else column for column in columns]
    return {
        "bins": np.ravel(
            [_plain_bins(*pair, disc, _n_bins(case)) for pair in zip(columns, pools, strict=True)]
        )
    }


def _spans_a_few_ulps(case, theirs):
    columns = _columns(case)
    columns = [columns.ravel()] if case["disc"] == "globalequalwidth" else columns
    narrow = [
        0 < np.ptp(each) <= _n_bins(case) * 4 * np.spacing(np.abs(each).max())
        for each in columns
        if np.isfinite(each).all()
    ]
    return case["disc"] != "equalfreq" and any(narrow)


def _discretize_difference(row, disc, applies):
    return Difference(
        row,
        lambda case, theirs: case["disc"] == disc and applies(_columns(case), case, theirs),
        _plain_discretize,
    )


DISCRETIZE_DIFFERENCES = (
    _discretize_difference("Bin \N{MINUS SIGN}2147483647", "equalwidth", lambda x, *_: np.isnan(x).any()),
    _discretize_difference("Sorts the others unreliably", "equalfreq", lambda x, *_: np.isnan(x).any()),
    _discretize_difference(
        "An infinite value | Never returns",
        "globalequalwidth",
        lambda x, _, theirs: np.isinf(x).any() and "error" in theirs,
    ),
    _discretize_difference(
        "One bin | Stops",
        "globalequalwidth",
        lambda _, case, theirs: _n_bins(case) == 1 and "error" in theirs,
    ),
    _discretize_difference(
        "Values beyond 2^31 | Starts",
        "equalwidth",
        lambda x, *_: (np.maximum(x.min(1), -x.max(1)) > INTEGER_LIMIT).any(),
    ),
    Difference("A range of a few ulps", _spans_a_few_ulps, _plain_discretize),
)

SUBJECTS = [
    Subject(
        "cut_points",
        ("discretization",),
        40,
        draw_cuts,
        cut_points,
        "cut_points",
        _mdlp_differences(_cuts_of_ranks),
    ),
    Subject("mdlp", ("discretization",), 40, draw_cuts, mdlp, "mdlp", _mdlp_differences(_bins_of_ranks)),
    Subject("discretize", ("infotheo",), 70, draw_discretize, discretize, "bins", DISCRETIZE_DIFFERENCES),
]
