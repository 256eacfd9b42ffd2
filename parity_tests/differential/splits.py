"""set.seed, runif, sample, and caret's partitions and folds. The last draw shows where the stream stands."""

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.differential.subject import (
    REFUSED,
    Difference,
    Subject,
    codes,
    numbers,
    pick,
    refused,
    with_some,
)
from snb import r


def _seed(rng):
    return pick(rng, int(rng.randint(1000)), float(rng.randint(1000)), int(rng.randint(-(2**31) + 1, 2**31)))


def draw_runif(rng):
    low = pick(rng, 0, 0, -1.5, 1e9)
    n = pick(rng, 0, 1, 2.7, 5, int(rng.randint(2000)))
    return {"seed": _seed(rng), "n": n, "low": low, "high": low + pick(rng, 1, 0, 0.1, 1e300)}


def runif(seed, n, low, high):
    g = r.set_seed(seed)
    return {"drawn": g.runif(n, low, high)[-5:], "next": g.runif(1)}


def _weights(rng, n):
    """Equal, tied, skewed or partly zero; near 200 probable items R changes its method."""
    weights = pick(
        rng,
        np.ones(n),
        rng.rand(n),
        rng.randint(4, size=n) / 10,
        rng.rand(6, n).prod(axis=0),
        1 + np.arange(n),
    )
    return (
        with_some(rng, weights * 1.0, np.nan, -1.0, np.inf)
        if rng.rand() < 0.02
        else weights * pick(rng, 1, 1e-9)
    )


def draw_sample(rng):
    n = int(pick(rng, rng.randint(4), rng.randint(2, 30), rng.randint(195, 260), rng.randint(1500)))
    x = pick(rng, n, n, n + 0.5, numbers(rng, n), inputs.factor(rng, n, 3, 0.1), rng.choice(list("abcde"), n))
    size = pick(rng, None, 0.7 * n, 1, int(rng.randint(n + 1)), float(rng.randint(n + 3)), n * 2 / 3)
    prob = _weights(rng, n) if rng.rand() < 0.6 else None
    if rng.rand() < 0.03:
        x, size, prob = pick(rng, 10**7 + 1, 2**31 - 1, 2.0**31, 2.0**40 + 1, 4e15, 70000, -2), 4.5, None
    return {"seed": _seed(rng), "x": x, "size": size, "replace": bool(rng.rand() < 0.5), "prob": prob}


def sample(seed, x, size, replace, prob):
    g = r.set_seed(seed)
    drawn = g.sample(x, size, replace, prob)
    return {"drawn": codes(drawn) if isinstance(x, pd.Categorical) else drawn, "next": g.runif(1)}


def _from_nothing(case, theirs):
    """A number below 1 is an empty population, which gives only an empty sample."""
    empty = case["x"] >= 0 and (case["size"] or 0) < 1 and case["prob"] is None
    return {"drawn": [], "next": theirs["mended"]} if empty else REFUSED


def _outcome(rng):
    n = int(pick(rng, rng.randint(1, 12), rng.randint(12, 60), rng.randint(60, 400)))
    words = pick(
        rng, ["no", "yes"], ["Yes", "no", "No"], ["1", "10", "2", "-1"], ["<=50K", ">50K", "a b", "a_b", "é"]
    )
    numeric = numbers(rng, n)
    if np.ptp(numeric) == 0:  # caret takes a constant for a number of intervals, and makes them all
        numeric = numeric % 100
    return pick(
        rng,
        inputs.factor(rng, n, rng.randint(1, 13), pick(rng, 0, 0, 0, 0.1)),
        inputs.factor(rng, n, 2),
        rng.choice(words, n),
        rng.rand(n) < 0.3,
        with_some(rng, numeric, np.nan) if rng.rand() < 0.05 else numeric,
        (rng.rand(n) < pick(rng, 0.05, 0.4)).astype(int),
    )


def draw_partition(rng):
    return {
        "seed": _seed(rng),
        "y": _outcome(rng),
        "p": pick(rng, 0.5, 0.7, 0.75, 0.8, 2 / 3, 0.01, 1, rng.rand()),
        "times": pick(rng, 1, 1, 2, 3.0),
        "as_list": bool(rng.rand() < 0.5),
        "groups": pick(rng, None, None, 1, 2, 3, 10),
    }


def partition(seed, y, p, times, as_list, groups):
    g = r.set_seed(seed)
    rows = g.create_data_partition(y, p, times=times, list=as_list, groups=groups)
    return {"rows": rows, "next": g.runif(1)}


def draw_folds(rng):
    return {
        "seed": _seed(rng),
        "y": _outcome(rng),
        "k": pick(rng, 1, 2, 3, 5.0, 10, 10, 25),
        "as_list": bool(rng.rand() < 0.7),
        "train": bool(rng.rand() < 0.3),
    }


def folds(seed, y, k, as_list, train):
    g = r.set_seed(seed)
    return {"rows": g.create_folds(y, k, as_list, train), "next": g.runif(1)}


def _is_constant_number(y):
    return not isinstance(y, pd.Categorical) and y.dtype.kind in "if" and np.ptp(y) == 0


CONSTANT = Difference(
    "A constant numeric outcome",
    lambda case, theirs: _is_constant_number(case["y"]) and "error" in theirs,
    lambda case, theirs: theirs["mended"],
)

SUBJECTS = [
    Subject("runif", (), 20, draw_runif, runif, "uniforms"),
    Subject(
        "sample",
        (),
        120,
        draw_sample,
        sample,
        "draws",
        (
            Difference(
                "`sample(x)` of a number below 1",
                lambda case, _: np.ndim(case["x"]) == 0 and case["x"] < 1,
                _from_nothing,
            ),
        ),
    ),
    Subject("create_data_partition", ("caret",), 50, draw_partition, partition, "partition", (CONSTANT,)),
    Subject(
        "create_folds",
        ("caret",),
        50,
        draw_folds,
        folds,
        "folds",
        (CONSTANT, Difference("A missing outcome", lambda case, _: pd.isna(case["y"]).any(), refused)),
    ),
]
