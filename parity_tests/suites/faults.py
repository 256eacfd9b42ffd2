"""Where R fails or returns garbage: that it still does, and the right answer that snb gives."""

import math

import numpy as np
import pandas as pd
import pytest

from parity_tests.suite import CLOSE, Suite, difference
from snb import r

NAN, INF, EPS = math.nan, math.inf, 2.0**-52
HALVES = [0, 0, 0, 0, 1, 1, 1, 1]
STOPS = "R stops"


def bins(x):
    return r.mdlp({"x": x, "y": HALVES}).disc_data["x"].astype(float)


def r_bins(x):
    return f"discretization::mdlp(data.frame(x = {x}, y = rep(0:1, each = 4)))$Disc.data$x"


def refusal(call, words):
    with pytest.raises(ValueError, match=words):
        call()
    return "refused"


def table_sums():
    return r.naive_bayes({"x": list("uuvw")}, list("aabb"), laplace=1).tables["x"].sum(axis=1)


def posteriors(x):
    return r.naive_bayes({"x": x}, list("aabb")).predict({"x": x[:1]}, type="raw").iloc[0]


def r_posteriors(x):
    return f"""x <- data.frame(x = {x})
    as.vector(predict(e1071::naiveBayes(x, factor(c("a", "a", "b", "b"))), head(x, 1), type = "raw"))"""


LONE_VALUE = 1 / (1 + math.exp(-2) / (math.sqrt(2) * math.exp(-0.25)))

# R's code: (what R gives, snb's call, the right answer)
FAULTS = {
    r_bins("c(1, 2, 3, NA, 6, 7, 8, 9)"): (
        STOPS,
        lambda: bins([1, 2, 3, NAN, 6, 7, 8, 9]),
        [1, 1, 1, NAN, 2, 2, 2, 2],
    ),
    r_bins("rep(1, 8)"): (STOPS, lambda: bins([1] * 8), [1] * 8),
    r_bins("rep(c(1, 1 + 2^-52), each = 4)"): (
        STOPS,
        lambda: bins([1] * 4 + [1 + EPS] * 4),
        [1] * 4 + [2] * 4,
    ),
    r_bins("c(1:4, rep(Inf, 4))"): ([1] * 8, lambda: bins([1, 2, 3, 4] + [INF] * 4), [1] * 4 + [2] * 4),
    r_bins("c(rep(-Inf, 4), 1:4)"): (STOPS, lambda: bins([-INF] * 4 + [1, 2, 3, 4]), [1] * 4 + [2] * 4),
    "discretization::cutPoints(1:2, c(0.31, 0.72))": (
        [1.5],
        lambda: refusal(lambda: r.cut_points([1, 2], [0.31, 0.72]), "continuous"),
        "refused",
    ),
    "infotheo::mutinformation(cbind(c(1, 1, 2, 2), c(1, 2, 1, 2)))": (
        STOPS,
        lambda: r.mutinformation(np.array([[1, 1], [1, 2], [2, 1], [2, 2]])).to_numpy(),
        [[math.log(2), 0], [0, math.log(2)]],
    ),
    "infotheo::entropy(c(0.5, 1.5))": (
        STOPS,
        lambda: refusal(lambda: r.entropy([0.5, 1.5]), "non-integer"),
        "refused",
    ),
    'infotheo::entropy(c(1, 1, 1), "shrink")': ([NAN], lambda: r.entropy([1, 1, 1], "shrink"), 0),
    # With 90% of 50,000 rows in one cell, shrinkage moves the entropy by less than 1e-6.
    'abs(infotheo::entropy(rep(1:2, c(45000, 5000)), "shrink") - 0.325083) < 1e-6': (
        "not true",
        lambda: abs(r.entropy(np.repeat([1, 2], [45000, 5000]), "shrink") - 0.325083) < 1e-6,
        True,
    ),
    'cutree(hclust(as.dist(matrix(0.7, 4, 4)), "average"), h = 0.7)': (
        STOPS,
        lambda: r.cutree(r.hclust([0.7] * 6, "average"), h=0.7),
        [1, 1, 1, 1],
    ),
    """model <- e1071::naiveBayes(data.frame(x = c("u", "u", "v", "w")), c("a", "a", "b", "b"), laplace = 1)
    all(abs(rowSums(model$tables$x) - 1) < 1e-9)""": ("not true", table_sums, [1, 1]),
    r_posteriors('factor(c("u", "v", NA, NA))'): (
        [NAN, NAN],
        lambda: posteriors(pd.Categorical(["u", "v", None, None])),
        [0.5, 0.5],
    ),
    # Class a is N(1, 2); b has the lone value 4 and takes the column's variance, 4. The row is at 0.
    r_posteriors("c(0, 2, 4, NA)"): (
        [NAN, NAN],
        lambda: posteriors([0, 2, 4, NAN]),
        [LONE_VALUE, 1 - LONE_VALUE],
    ),
}


def check(case, ours, answer):
    from_r, _, right = FAULTS[case["code"]]
    if from_r == STOPS:
        assert "error" in answer, case
    elif from_r == "not true":
        assert answer["value"] != [True], case
    else:
        assert difference(from_r, answer["value"], {}) is None, case
    assert difference(ours["value"], right, {}, CLOSE) is None, case


SUITES = [
    Suite(
        "faults",
        ("discretization", "infotheo", "e1071"),
        lambda: [{"code": code} for code in FAULTS],
        "faults:attempt",
        lambda code: {"value": FAULTS[code][1]()},
        check=check,
    )
]
