import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snb._decision.auc import auc
from snb._paper import subset_auc
from snb._paper.subset_auc import subset_aucs
from snb._paper.sums import LogTables, exact_scores
from snb._rcompat.probabilities import posteriors

N_FEATURES, N_BINS = 9, 4

# Terms that put rows wherever rounding decides R's order.
TERMS = {
    "ordinary": lambda rng, shape: np.log(rng.random(shape)),
    "equal but for the order of addition": lambda rng, shape: np.log(rng.choice([0.1, 0.2, 0.3, 0.6], shape)),
    "a few last places apart": lambda rng, shape: -1 - rng.integers(8, size=shape) * 2.0**-52,
    "probabilities near 1": lambda rng, shape: -rng.choice([0, 18], shape) - rng.random(shape),
    "probabilities near 0": lambda rng, shape: -rng.choice([0, 354], shape) - 2 * rng.random(shape),
    "no information": lambda rng, shape: np.zeros(shape),
}


def problem(seed, kind, n_classes, n_rows, n_subsets):
    rng = np.random.default_rng(seed)
    logs = TERMS[kind](rng, (N_FEATURES * (N_BINS + 1), n_classes))
    first = 1 + (N_BINS + 1) * np.arange(N_FEATURES)
    tables = LogTables(logs, first, np.log(rng.integers(1, 3, n_classes)))
    codes = rng.integers(-1, N_BINS, (N_FEATURES, n_rows), dtype=np.int32)
    masks = rng.random((n_subsets, N_FEATURES)) < rng.random((n_subsets, 1))
    likely = exact_scores(tables, codes, np.arange(N_FEATURES)).argmax(axis=1)
    y = np.where(rng.random(n_rows) < rng.random(), likely, rng.integers(n_classes, size=n_rows))
    return masks, tables, codes, y.astype(np.int32)


def from_every_probability(masks, tables, codes, y):
    return [auc(y, posteriors(exact_scores(tables, codes, np.flatnonzero(mask)))) for mask in masks]


@pytest.mark.parametrize("kind", TERMS)
@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([2, 3, 5, 26]), st.sampled_from([1, 5, 64, 65, 400]))
def test_the_values_are_exactly_those_of_all_probabilities(kind, seed, n_classes, n_rows):
    given = problem(seed, kind, n_classes, n_rows, 12)
    np.testing.assert_array_equal(subset_aucs(*given, threads=1), from_every_probability(*given))


@pytest.mark.parametrize("threads", [1, 2])
def test_more_subsets_than_a_batch(threads):
    given = problem(0, "ordinary", 3, 150, 600)
    np.testing.assert_array_equal(subset_aucs(*given, threads=threads), from_every_probability(*given))


def test_the_quick_exponential_keeps_to_its_bound():
    gaps = [0.0, 700.0, *np.random.default_rng(0).uniform(0, 700, 5000).tolist()]
    errors = [abs(subset_auc._quick_exp(-gap) / math.exp(-gap) - 1) for gap in gaps]
    assert max(errors) < subset_auc._EXP_ERROR
