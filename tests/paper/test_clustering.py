from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from snb import r

SCIPY_NAMES = {
    "single": "single",
    "complete": "complete",
    "average": "average",
    "mcquitty": "weighted",
    "ward.D2": "ward",
}


@given(st.integers(0, 10**6), st.integers(2, 30), st.sampled_from(list(SCIPY_NAMES)))
def test_without_ties_the_tree_is_scipys(seed, n, method):
    d = pdist(np.random.RandomState(seed).rand(n, 3))
    np.testing.assert_allclose(
        r.hclust(d, method).to_scipy(), hierarchy.linkage(d, SCIPY_NAMES[method]), rtol=1e-12
    )


@given(st.integers(0, 10**6), st.integers(2, 20))
def test_cuts_nest_and_are_numbered_by_first_appearance(seed, n):
    tree = r.hclust(np.random.RandomState(seed).randint(3, size=n * (n - 1) // 2), "average")
    groups = r.cutree(tree, k=range(1, n + 1)).T
    for k, (coarse, fine) in enumerate(pairwise(groups), start=2):
        assert list(dict.fromkeys(fine)) == list(range(1, k + 1))
        assert len(set(zip(coarse, fine, strict=True))) == k


def test_overflowing_distances_are_refused():
    with pytest.raises(ValueError, match="too large"):
        r.hclust([1e200, 2e200, 3e200], "ward.D2")
