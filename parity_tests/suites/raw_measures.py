"""The raw-value dependence measures against cor, Hmisc::hoeffd, minerva::mine and energy::dcor."""

import numpy as np
import pandas as pd

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite, difference
from snb._paper.dependence.raw import MEASURES, pairwise
from support import paper_data

# R rounds dcor's square, so its error grows as dcor nears 0; it sums Hoeffding's terms, of size n^5, in
# another order.
TOLERANCES = dict.fromkeys(MEASURES, CLOSE) | {"dcor": 1e-9, "hoeffding": 1e-11}


def _case(x, names=tuple(MEASURES)):
    """hoeffd refuses fewer than five rows."""
    return {"x": x, "names": [name for name in names if name != "hoeffding" or len(x) >= 5]}


def _tied(rng, n, p):
    """Whole numbers that follow one hidden variable, with anything from a single value to no ties."""
    hidden = rng.randint(-500, 500, size=(n, 1))
    shapes = np.where(rng.rand(p) < 0.5, hidden, np.abs(hidden) * 2 - 500)
    fine = shapes * rng.choice([-4, 0, 1, 4], size=p) + rng.randint(1000, size=(n, p))
    return fine // rng.choice([1, 100, 300, 500, 1000, 2000], size=p) * (rng.rand(p) > 0.05) / 10


def ties():
    rng = np.random.RandomState(40)
    cases = [_case(_tied(rng, rng.randint(2, (12, 30, 70)[i % 3]), 2)) for i in range(2000)]
    # At these sizes n^0.6 is within rounding of a whole number of cells.
    return cases + [_case(_tied(rng, n, 3)) for n in (32, 32, 32, 243, 243, 1024)]


def missing():
    rng = np.random.RandomState(41)
    cases = []
    for _ in range(200):
        x = _tied(rng, rng.randint(5, 60), 3)
        x[2:][rng.rand(len(x) - 2, 3) < rng.choice([0, 0.1, 0.6], size=3)] = np.nan
        cases.append(_case(x))
    return cases


def extremes():
    rng = np.random.RandomState(42)
    cases = [_case(_tied(rng, 40, 2) + offset) for offset in (1e6, -1e9, 1e12) for _ in range(10)]
    cases += [_case(_tied(rng, 40, 2) * [scale, 1]) for scale in (1e-6, 1e30) for _ in range(10)]
    for _ in range(30):  # only cor accepts an infinity
        x = _tied(rng, 12, 3)
        x[rng.randint(12, size=3), rng.randint(3, size=3)] = np.inf, -np.inf, np.nan
        cases.append(_case(x, ("pearson", "spearman")))
    for _ in range(40):  # every x with every y, which is exactly independent
        grid = np.meshgrid(*(rng.randint(100, size=rng.randint(2, 6)) / 10 for _ in range(2)))
        cases.append(_case(np.reshape(grid, (2, -1)).T))
    return cases


def _within_classes(names, n_features, n_rows, *, bundled):
    rng = np.random.RandomState(43)
    for name in names:
        X, y = inputs.real(name, bundled=bundled)
        X = X.apply(lambda column: column.cat.codes if column.dtype == "category" else column)
        for label in y.categories[:2]:
            features = rng.permutation(X.shape[1])[:n_features]
            yield _case(X.to_numpy(float)[y == label][:n_rows, features])


def bundled():
    return list(_within_classes(inputs.BUNDLED, 13, 400, bundled=True))


def real():
    return list(_within_classes(paper_data.NAMES, 4, 500, bundled=False))


def _upper_triangle(p):
    """The pairs in R's order, which is by column."""
    return np.tril_indices(p)[::-1]


def measures(x, names):
    return {name: pairwise(x.T, name, 2)[_upper_triangle(x.shape[1])] for name in names}


def _exactly_independent(x, y):
    counts = pd.crosstab(x, y).to_numpy()
    return np.array_equal(counts * counts.sum(), np.outer(counts.sum(axis=1), counts.sum(axis=0)))


def check(case, ours, theirs):
    """Equality, but where counting proves that dcor is 0, R may have the square root of a rounding error."""
    x = case["x"]
    if "dcor" in theirs:
        dcor = np.array(theirs["dcor"], dtype=float)
        for k, (i, j) in enumerate(zip(*_upper_triangle(x.shape[1]), strict=True)):
            if 0 < dcor[k] < 1e-7 and _exactly_independent(x[:, i], x[:, j]):
                dcor[k] = 0
        theirs = theirs | {"dcor": dcor}
    found = difference(ours, theirs, TOLERANCES)
    assert not found, f"snb against R: {found}, for {x.tolist()[:70]}"


SUITES = [
    Suite(
        f"raw_measures_{cases.__name__}",
        ("Hmisc", "minerva", "energy"),
        cases,
        "raw_measures:measures",
        measures,
        TOLERANCES,
        needs_data=cases is real,
        check=check,
    )
    for cases in (ties, missing, extremes, bundled, real)
]
