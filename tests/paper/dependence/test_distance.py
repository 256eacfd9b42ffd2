import numpy as np
import pytest

from snb._paper.dependence.raw import pairwise
from tests.paper.dependence import plain_measures


def crossed(a, b, seed):
    """Every x with every y, so that the sample is exactly independent."""
    generator = np.random.default_rng(seed)
    grid = np.meshgrid(generator.lognormal(0, 3, a), generator.normal(size=b))
    return generator.permutation(np.reshape(grid, (2, -1)), axis=1)


@pytest.mark.parametrize(("a", "b"), [(2, 2), (3, 7), (40, 50), (3, 30_000), (400, 500)])
def test_an_independent_sample_gives_zero(a, b):
    values = crossed(a, b, seed=a)
    assert pairwise(values, "dcor")[0, 1] < 1e-12
    assert pairwise(values[::-1], "dcor")[0, 1] < 1e-12


@pytest.mark.parametrize("nudge", [1e-4, 1e-8, 1e-12])
def test_a_nearly_independent_sample_is_accurate(nudge):
    values = crossed(4, 5, seed=0)
    values[:, 0] += nudge
    expected = plain_measures.dcor(*values.tolist())
    assert pairwise(values, "dcor")[0, 1] == pytest.approx(expected, rel=0, abs=1e-12)


def test_far_outliers_cost_no_accuracy():
    values = np.random.default_rng(0).normal(size=(2, 40))
    values[0, 0], values[1, 1] = 1e14, -1e11
    assert pairwise(values, "dcor")[0, 1] == pytest.approx(plain_measures.dcor(*values.tolist()), abs=1e-14)
