import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from snb import r
from snb._paper.subsets import draw_subsets, plan_cuts


def random_tree(seed, p):
    return r.hclust(np.random.RandomState(seed).rand(p * (p - 1) // 2), "average")


@given(st.integers(0, 10**6), st.integers(2, 25), st.sampled_from([0.3, 1.0]))
def test_subsets_are_distinct_and_take_at_most_one_feature_a_cluster(seed, p, keep):
    tree, informative = random_tree(seed, p), np.arange(p) != 1
    masks, heights = draw_subsets(tree, 100, 5, keep, informative, r.set_seed(seed))
    assert len(np.unique(masks, axis=0)) == len(masks)
    assert masks.any(axis=1).all()
    assert not masks[:, 1].any()
    assert (masks == informative).all(axis=1).sum() == 1
    for mask, height in zip(masks[:-1], heights, strict=False):
        assert np.bincount(r.cutree(tree, h=height)[mask]).max() == 1


def test_a_hundred_cuts_span_all_merges_evenly():
    done, _ = plan_cuts(random_tree(0, 300), 100)
    assert len(done) == 100
    assert done[0] == 1
    assert done[-1] == 299
    assert set(np.diff(done)) == {3, 4}


def test_two_to_the_seventy_combinations_are_sampled_not_overflowed():
    pairs = np.arange(140) // 2
    tree = r.hclust((pairs[:, None] != pairs).astype(float))
    masks, _ = draw_subsets(tree, np.array([0.5]), 25, 1.0, np.ones(140, bool), r.set_seed(1))
    assert masks.sum(axis=1).tolist() == [70] * 25 + [140]
    assert masks[:25, -1].any()
    assert masks[:25, -2].any()
