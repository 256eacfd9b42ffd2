"""infotheo's conditional and many-variable measures, its binning, and its faults in them."""

import math

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite, difference
from snb import r

NAN, INF = math.nan, math.inf
METHODS = ("equalfreq", "equalwidth", "globalequalwidth")
# infotheo's digamma series allows 1e-10 an entropy, and interinformation of four columns sums fifteen.
TOLERANCES = {"emp": CLOSE, "mm": CLOSE, "sg": 15e-10, "shrink": 15e-10}


def small_tables():
    rng, cases = np.random.RandomState(20), []
    while len(cases) < 60:
        n, missing = rng.randint(4, 60), rng.choice([0, 0, 0.15])
        columns = range(rng.randint(3, 5))
        x = pd.DataFrame({f"v{j}": inputs.factor(rng, n, rng.randint(2, 5), missing) for j in columns})
        if rng.rand() < 0.3:
            x["v1"] = rng.randint(-2, 3, size=n)
        if (x.dropna().nunique() > 1).all():  # shrink is NaN for a single cell: see the faults
            cases.append({"x": x})
    return cases


def measures(x):
    first, second, third = (x.iloc[:, j] for j in range(3))
    return {
        method: {
            "unconditional": r.condentropy(x.iloc[:, :2], method=method),
            "condentropy": r.condentropy(first, x.iloc[:, 1:], method),
            "of_several": r.condentropy(x.iloc[:, 1:], first, method),
            "without_s": r.condinformation(x.iloc[:, :2], third, method=method),
            "condinformation": r.condinformation(first, second, third, method),
            "multiinformation": r.multiinformation(x, method),
            "interinformation": [r.interinformation(x.iloc[:, : k + 1], method) for k in range(x.shape[1])],
        }
        for method in TOLERANCES
    }


def numbers_to_bin():
    """Values on a grid, so that many fall on an edge; ties, constants, factors, and whole cubes of rows."""
    rng, cases = np.random.RandomState(21), []
    for n in [*rng.randint(2, 50, size=400), 8, 27, 64, 125, 216, 1000]:
        step, start = rng.choice([1, 0.5, 0.25, 0.1, 0.01, 1e6]), rng.choice([0, 0, -3, 0.1, 7])
        grid = np.round(start + step * rng.randint(rng.choice([1, 3, 11, 21, 100]), size=(n, 2)), 2)
        X = [grid[:, 0], grid, pd.DataFrame(grid, columns=["a", "b"])][rng.randint(3)]
        if isinstance(X, pd.DataFrame) and rng.rand() < 0.5:
            X = X.assign(f=inputs.factor(rng, n, 4), t=rng.choice(list("xyz"), n), flag=rng.rand(n) < 0.5)
        nbins = None if n > 50 or (n > 7 and rng.rand() < 0.2) else rng.choice([2, 2.7, 3, 4, 5, 10, 20])
        for disc in METHODS:
            most = n + 1 if disc == "equalfreq" else INF  # past that, R reads outside its data
            cases.append({"X": X, "disc": disc, "nbins": nbins and float(min(nbins, most))})
    return [*cases, {"X": np.array([1, NAN, 3, 4, 5, 6]), "disc": "globalequalwidth", "nbins": 2}]


def bins(X, disc, nbins):
    result = r.discretize(X, disc, nbins)
    return {"names": list(result), "bins": [result[name].astype(float) for name in result]}


def binned(x, disc, nbins):
    return r.discretize(x, disc, nbins)["X"].astype(float)


A, B, C = [1, 1, 2, 2], [1, 2, 1, 2], [1, 1, 1, 1]
ABC = "a <- c(1, 1, 2, 2); b <- c(1, 2, 1, 2); k <- c(1, 1, 1, 1); "

# R's code: (what R gives, or None where it stops; snb's call; the right answer)
FAULTS = {
    # b is part of X, so X says all that there is to say of b.
    ABC + "abs(infotheo::condinformation(data.frame(a, b), b, k) - log(2)) < 0.1": (
        [False],
        lambda: r.condinformation({"a": A, "b": B}, B, C),
        math.log(2),
    ),
    ABC + "abs(infotheo::condinformation(a, a, data.frame(k, b)) - log(2)) < 0.1": (
        [False],
        lambda: r.condinformation(A, A, {"k": C, "b": B}),
        math.log(2),
    ),
    'infotheo::discretize(c(1, NA, 3, 4, 5, 6), "equalwidth", 2)$X': (
        [1, -2147483647, 1, 2, 2, 2],
        lambda: binned([1, NAN, 3, 4, 5, 6], "equalwidth", 2),
        [1, NAN, 1, 2, 2, 2],
    ),
    'infotheo::discretize(c(4, 5, 6, NA, 1, 2, 3), "equalfreq", 2)$X': (
        [1, 1, 1, NAN, 1, 1, 1],
        lambda: binned([4, 5, 6, NAN, 1, 2, 3], "equalfreq", 2),
        [2, 2, 2, NAN, 1, 1, 1],
    ),
    """hangs('infotheo::discretize(c(1, Inf, 3, 4), "equalwidth", 2)')""": (
        [True],
        lambda: binned([1, INF, 3, 4], "equalwidth", 2),
        [1, 2, 2, 2],
    ),
    'infotheo::discretize(c(1, -Inf, 3, 4), "globalequalwidth", 2)$X': (
        None,
        lambda: binned([1, -INF, 3, 4], "globalequalwidth", 2),
        [1, 1, 2, 2],
    ),
    'infotheo::discretize(1:4, "globalequalwidth")$X': (
        None,
        lambda: binned([1, 2, 3, 4], "globalequalwidth", None),
        [1, 1, 1, 1],
    ),
}


def check_fault(case, ours, answer):
    from_r, _, right = FAULTS[case["code"]]
    if from_r is None:
        assert "error" in answer, case
    else:
        assert difference(from_r, answer["value"], {}) is None, case
    assert difference(ours["value"], right, {}, CLOSE) is None, case


PACKAGES = ("infotheo",)
SUITES = [
    Suite("infotheo_measures", PACKAGES, small_tables, "infotheo:measures", measures, TOLERANCES),
    Suite(
        "infotheo_bits",
        PACKAGES,
        lambda: [{"H": H} for H in (1.0, np.array([0, 0.5, -2.25, NAN]), np.eye(2) * 3)],
        "infotheo:bits",
        lambda H: {"bits": r.natstobits(H)},
    ),
    Suite("infotheo_discretize", PACKAGES, numbers_to_bin, "infotheo:bins", bins),
    Suite(
        "infotheo_faults",
        PACKAGES,
        lambda: [{"code": code} for code in FAULTS],
        "infotheo:attempt",
        lambda code: {"value": FAULTS[code][1]()},
        check=check_fault,
    ),
]
