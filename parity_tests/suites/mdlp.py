"""Cut points and bins against discretization::mdlp."""

import itertools

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import Suite
from snb import r


def tie_heavy():
    rng, cases = np.random.RandomState(1), []
    while len(cases) < 3000:
        n_classes = rng.randint(2, 7)
        if len(cases) % 2:  # classes of one size in a row, where mirrored cuts tie
            y = np.repeat(np.arange(n_classes), rng.randint(1, 8))
            x = np.round(y + rng.choice([0.1, 0.3, 0.5]) * rng.randn(len(y)), 1)
            y = pd.Categorical.from_codes(rng.permutation(n_classes)[y], list("abcdef")[:n_classes])
        else:
            y = inputs.labels(rng, rng.randint(n_classes, 45), n_classes)
            x = np.round(y.codes * rng.choice([0, 1, 3]) + rng.randn(len(y)), rng.choice([0, 0, 1]))
        if len(set(x)) > 1:  # R stops on a constant column: see the faults
            cases.append({"x": x + 0.0, "y": y})
    return cases


def every_short_labelling():
    """Where gains meet the MDL threshold exactly, if anywhere."""
    patterns = [y for n in range(2, 7) for y in itertools.product(range(3), repeat=n) if y[0] == 0]
    return [{"x": np.arange(len(y), dtype=float), "y": np.array(y)} for y in patterns]


def quirks():
    rounding = [-0.1, -0.1, 0.7, -0.1, -0.1, -0.3, 0.9, 0.9, 1.1, 1.5, 0.9, 0.9]
    rounding += [2.1, 1.9, 1.9, 2.3, 1.4, 1.6, 3.3, 2.8, 3.5, 2.7, 3.7, 2.7]
    cases = [
        (rounding, np.repeat(range(4), 6)),  # R's rounding picks the later of two equal cuts
        ([1, 2], [0, 0]),  # a gain equal to the threshold is accepted
        ([0, 0.1, 1, 1.1, 2, 2.1], [0, 0, 1, 1, 2, 2]),  # cuts listed out of order
        (range(32), np.repeat(range(16), 2)),
        ([1, 2, 3, 4], [0, 1, 0, 1]),  # "All"
    ]
    return [{"x": np.array(x, dtype=float), "y": np.array(y)} for x, y in cases]


def mdlp(x, y):
    result = r.mdlp(pd.DataFrame({"x": x, "y": y}))
    return {"cutp": result.cutp, "bins": [result.disc_data["x"]]}


def cut_points(x, y):
    return {"cuts": r.cut_points(x, y)}


SUITES = [
    Suite("mdlp_ties", ("discretization",), tie_heavy, "stages:mdlp", mdlp),
    Suite("mdlp_quirks", ("discretization",), quirks, "stages:mdlp", mdlp),
    Suite("cut_points_short", ("discretization",), every_short_labelling, "stages:cut_points", cut_points),
]
