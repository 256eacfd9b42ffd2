"""hclust and cutree against R's stats."""

import numpy as np

from parity_tests.suite import Suite
from snb import r
from snb._paper.clustering import LINKAGES


def tie_heavy():
    rng = np.random.RandomState(4)
    cases = [{"d": np.array([2.0, 1, 1, 1, 1, 1]), "method": "average", "h": 1.0}]  # SciPy differs here
    for i in range(2400):
        n = rng.randint(2, 14) if i % 25 else rng.randint(30, 70)
        step = rng.choice([1, 0.1, 0.7, 1 / 3])
        d = rng.randint(rng.randint(2), rng.choice([2, 3, 5, 20]), size=n * (n - 1) // 2) * step
        cases.append({"d": d.astype(float), "method": LINKAGES[i % 8], "h": float(step)})
    return cases


def tree(d, method, h):
    result = r.hclust(d, method)
    n = len(result.order)
    in_order = (np.diff(result.height) >= 0).all()
    return {
        "merge": result.merge,
        "height": result.height,
        "order": result.order,
        "by_count": r.cutree(result, k=sorted({min(k, n) for k in (1, 2, 3, 5, n)})),
        "by_height": r.cutree(result, h=[h, result.height[n // 2 - 1]]) if in_order else [],
    }


SUITES = [Suite("hclust_ties", (), tie_heavy, "stages:tree", tree)]
