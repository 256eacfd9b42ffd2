from fractions import Fraction

import numpy as np
import pytest

from snb._model.moments import moments_of, pooled
from snb._runtime import compiling


def exact(values, weights):
    values, weights = ([Fraction(each) for each in part] for part in (values, weights))
    mean = sum(w * x for w, x in zip(weights, values, strict=True)) / sum(weights)
    size = max(map(abs, values))
    variance = sum(w * ((x - mean) / size) ** 2 for w, x in zip(weights, values, strict=True)) / sum(weights)
    return float(sum(weights)), float(mean), float(variance) ** 0.5 * float(size)


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (1e12, 1), (0, 1.7e308), (0, 1e-300), (0.1, 0)])
def test_moments_pool_to_the_exact_ones(centre, scale, monkeypatch):
    rng = np.random.default_rng(0)
    values, groups = centre + scale * rng.uniform(-1, 1, 60), rng.integers(3, size=60)
    weights, results = 10 ** rng.uniform(-3, 3, 60), []
    for mode in "always", "never":
        monkeypatch.setattr(compiling, "mode", mode)
        parts = (
            moments_of(values[rows], groups[rows], weights[rows], 4) for rows in (slice(2), slice(2, 60))
        )
        results.append(pooled(*parts))
    np.testing.assert_array_equal(*results)
    expected = [*(exact(values[groups == g], weights[groups == g]) for g in range(3)), (0, 0, 0)]
    np.testing.assert_allclose(results[0][[0, 1, 3]].T, expected, rtol=1e-14)
