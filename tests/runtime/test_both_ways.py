"""Whatever can run uncompiled gives the same bits as its machine code."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snb
from snb._binning.discretize import bin_numbers
from snb._binning.mdlp import Mdlp
from snb._decision.auc import auc
from snb._paper.clustering import LINKAGES, cluster, groups_after
from snb._paper.dependence.information import largest_information
from snb._paper.sums import LogTables, list_subsets, plan_passes
from snb._paper.tally import tally_subsets
from snb._rcompat.probabilities import add_term, exact_log, posteriors
from snb._rcompat.random import RandomStream
from snb._runtime import compiling

seeds = st.integers(0, 2**32 - 1)
EXTREMES = [np.nan, np.inf, -np.inf, 0.0, -0.0, 5e-324, np.finfo(float).max, np.finfo(float).min]


def assert_same_both_ways(work):
    """`work` returns a list of arrays. It is also run with the two ways mixed, as on a first large table."""
    found, coin = [], np.random.default_rng(0)
    for is_uncompiled in (lambda *_: False, lambda *_: True, lambda *_: coin.random() < 0.5):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compiling.Allowance, "covers", is_uncompiled)
            found.append([np.asarray(part) for part in work()])
    for compiled, uncompiled, mixed in zip(*found, strict=True):
        np.testing.assert_array_equal(uncompiled, compiled, strict=True)
        np.testing.assert_array_equal(mixed, compiled, strict=True)


@given(seeds, st.sampled_from([1, 2, 7, 700, 2**16 + 1, 2**31 + 5, 2**52]))
def test_random_numbers(seed, n):
    def draw():
        stream = RandomStream(seed)
        return [stream.runif(700), stream.sample(n, 50, replace=True), stream.sample(min(n, 700))]

    assert_same_both_ways(draw)


@given(seeds, st.sampled_from([0, 1, 2, 1025, 2**15 + 9, 2**16 + 9]), st.integers(0, 1100))
def test_samples_leave_the_stream_at_the_same_place(seed, n, size):
    """The population shrinks past a power of two, where a draw takes fewer bits, or fewer words."""

    def draw():
        stream = RandomStream(seed)
        return [stream.runif(seed % 700), stream.sample(n, min(size, n)), stream.runif(3)]

    assert_same_both_ways(draw)


@given(seeds, st.integers(1, 300), st.integers(1, 6), st.sampled_from([0, 1, 9]))
def test_cut_points_and_bins(seed, n, n_classes, decimals):
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=n).astype(np.int32)
    values = np.round(rng.normal(size=(4, n)) + y * rng.uniform(0, 3, (4, 1)), decimals)
    values[0] = np.where(rng.random(n) < 0.3, rng.choice(EXTREMES, n), values[0])
    values[1] = rng.choice(EXTREMES, n_classes)[y]

    def cut():
        cuts = Mdlp(y, n_classes).cut_points(values, r_order=True)
        return [*cuts, *(bin_numbers(x, np.sort(own)) for x, own in zip(values, cuts, strict=True))]

    assert_same_both_ways(cut)


@given(seeds, st.integers(3, 400), st.sampled_from([0, 0.2, 0.95]))
def test_mutual_information(seed, n, missing):
    rng = np.random.default_rng(seed)
    sizes = np.array([1, 2, 3, 14, 15, 20, 90, 150])
    codes = np.where(rng.random((8, n)) < missing, -1, rng.integers(sizes[:, None], size=(8, n)))
    bounds = np.array([0, n // 3, n])
    assert_same_both_ways(lambda: [largest_information(codes.astype(np.int32), sizes, bounds)])


@given(seeds, st.integers(2, 25), st.sampled_from(LINKAGES), st.sampled_from([1, 9]))
def test_clustering(seed, n, linkage, decimals):
    distances = np.random.default_rng(seed).random(n * (n - 1) // 2).round(decimals)

    def grow():
        tree = cluster(distances.copy(), n, linkage)
        return [tree.merge, tree.height, groups_after(tree, range(n))]

    assert_same_both_ways(grow)


@given(seeds, st.integers(1, 12), st.sampled_from([1e-9, 1, 30, 500]))
def test_sums_posteriors_and_auc(seed, n_classes, spread):
    rng = np.random.default_rng(seed)
    tables = spread * rng.normal(size=(5, 4, n_classes))
    cells = rng.integers(-1, 4, (5, 60), dtype=np.int32)
    y = rng.integers(n_classes, size=60)
    edges = rng.choice([0.0, -0.5, -60.0, -708.9, -709.0, -np.inf], (60, n_classes))

    def score():
        high, low = np.zeros((2, 60, n_classes))
        for table, own in zip(tables, cells, strict=True):
            add_term(table, own, high, low)
        found = posteriors(high + low)
        return [high, low, found, exact_log(found), auc(y, found), posteriors(edges)]

    assert_same_both_ways(score)


@settings(max_examples=30)
@given(seeds, st.sampled_from([2, 3, 9]), st.sampled_from([1, 9, 230]), st.booleans(), st.integers(0, 1))
def test_passes_and_tallies(seed, n_classes, p, weighted, n_costs):
    """The terms take few values, so classes often tie, or differ only by rounding."""
    rng = np.random.default_rng(seed)
    logs = np.log(rng.choice([0.1, 0.2, 0.4], (3 * p, n_classes)))
    tables = LogTables(logs, 3 * np.arange(p) + 1, np.zeros(n_classes))
    codes, y = (
        rng.integers(-1, 2, (p, 203), dtype=np.int32),
        rng.integers(n_classes, size=203, dtype=np.int32),
    )
    masks, costs = rng.random((300, p)) < rng.random((300, 1)), rng.random((n_costs, n_classes, n_classes))
    weights = rng.random(203) if weighted else None

    def count():
        tally, mean_costs = tally_subsets(masks, tables, codes, y, 2, list(costs), 1, weights)
        passes = plan_passes(list_subsets(masks, tables, np.float32), p, np.float32)
        return [tally.predicted, tally.hits, mean_costs, *passes]

    assert_same_both_ways(count)


@settings(max_examples=20)
@given(seeds, st.integers(2, 10), st.booleans(), st.sampled_from(["accuracy", "auc", "costs"]))
@pytest.mark.filterwarnings("ignore")
def test_whole_fits(seed, n_classes, weighted, kind):
    rng = np.random.default_rng(seed)
    y = np.arange(300) % n_classes  # equal classes, so that scores tie
    X = pd.DataFrame((rng.normal(size=(300, 6)) + y[:, None] * rng.random(6)).round(1))
    X = X.mask(rng.random(X.shape) < 0.1).rename(columns=str).assign(colour=rng.choice(list("abc"), 300))
    weights = rng.uniform(0.5, 2, 300) if weighted else None
    scoring = rng.random((n_classes, n_classes)) if kind == "costs" else kind

    def fit():
        model = snb.SparseNB(scoring=scoring, random_state=seed).fit(X, y, sample_weight=weights)
        return [model.search_.masks, *model.search_.measures.values(), model.predict_proba(X)]

    assert_same_both_ways(fit)
