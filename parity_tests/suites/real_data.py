"""Every stage in turn on real tables."""

import functools

import numpy as np

from parity_tests import inputs
from parity_tests.suite import CLOSE, Suite
from parity_tests.suites import information
from snb import r
from snb._paper.clustering import LINKAGES
from support import paper_data

PACKAGES = ("discretization", "infotheo", "e1071")
TOLERANCES = information.TOLERANCES | {"raw": CLOSE}


def table(name, bundled):
    X, y = inputs.real(name, bundled=bundled)
    return [{"x": X, "y": y, "shown": np.arange(0, len(X), len(X) // 100) + 1}]


def pipeline(x, y, shown):
    numeric, cutp = list(x.select_dtypes("number")), []
    if numeric:
        result = r.mdlp(x[numeric].assign(target=y))
        cutp, x = result.cutp, x.assign(**result.disc_data[numeric].astype("category"))
    M = r.mutinformation(x).to_numpy()
    trees = [r.hclust((M.max() - M) / M.max(), method) for method in LINKAGES]
    model = r.naive_bayes(x, y)
    return {
        "cutp": cutp,
        "bins": [x[name].astype(int) for name in numeric],
        "exact": M,
        "mm": r.mutinformation(x, method="mm").to_numpy(),
        "sg": r.mutinformation(x, method="sg").to_numpy(),
        "shrink": r.mutinformation(x.loc[:, x.nunique() > 1], method="shrink").to_numpy(),
        "trees": [{"merge": tree.merge, "height": tree.height, "order": tree.order} for tree in trees],
        "class": model.predict(x).codes + 1,
        "raw": model.predict(x.iloc[shown - 1], type="raw").to_numpy(),
    }


def _suite(name, bundled):
    cases, prefix = functools.partial(table, name, bundled), "bundled" if bundled else "data"
    return Suite(
        f"{prefix}_{name}", PACKAGES, cases, "stages:pipeline", pipeline, TOLERANCES, needs_data=not bundled
    )


SUITES = [
    *(_suite(name, True) for name in inputs.BUNDLED),
    *(_suite(name, False) for name in paper_data.NAMES),
]
