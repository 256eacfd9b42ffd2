import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snb._decision.auc import auc
from snb._paper import subset_auc
from snb._paper.subset_auc import subset_aucs
from snb._paper.sums import LogTables, exact_scores
from snb._rcompat.probabilities import posteriors

# Terms that put rows wherever rounding decides R's order.
TERMS = {
    "ordinary": lambda rng, shape: np.log(rng.random(shape)),
    "equal but for the order of addition": lambda rng, shape: np.log(rng.choice([0.1, 0.2, 0.3, 0.6], shape)),
    "a few last places apart": lambda rng, shape: -1 - rng.integers(8, size=shape) * 2.0**-52,
    "probabilities near 1": lambda rng, shape: -rng.choice([0, 18], shape) - rng.random(shape),
    "probabilities near 0": lambda rng, shape: -rng.choice([0, 354], shape) - 2 * rng.random(shape),
    "about a unit apart": lambda rng, shape: -rng.integers(2, size=shape) - 4e-9 * rng.random(shape),
    "a few last places from 1": lambda rng, shape: -rng.choice([0, 33], shape) - rng.random(shape),
    "one far from the rest": lambda rng, shape: -rng.random(shape) / 1e3 - 600 * (rng.random(shape) < 0.02),
    "too large to round finely": lambda rng, shape: -1e12 * (rng.random(shape) < 0.1) - rng.random(shape),
    "no information": lambda rng, shape: np.zeros(shape),
}


@pytest.fixture(autouse=True, scope="module", params=[np.int32, np.int64])
def either_width(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subset_auc, "whole_type", lambda *_: request.param)
        yield


def problem(seed, kind, n_classes, n_rows, n_subsets, n_features=9, n_bins=4):
    rng = np.random.default_rng(seed)
    logs = TERMS[kind](rng, (n_features * (n_bins + 1), n_classes))
    first = 1 + (n_bins + 1) * np.arange(n_features)
    tables = LogTables(logs, first, np.log(rng.integers(1, 3, n_classes)))
    codes = rng.integers(-1, n_bins, (n_features, n_rows), dtype=np.int32)
    masks = rng.random((n_subsets, n_features)) < rng.random((n_subsets, 1))
    likely = exact_scores(tables, codes, np.arange(n_features)).argmax(axis=1)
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


@pytest.mark.parametrize("kind", TERMS)
@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([2, 4]), st.sampled_from([3, 40, 300]))
def test_copies_of_rows_with_too_many_patterns_to_number(kind, seed, n_classes, n_distinct):
    masks, tables, codes, y = problem(seed, kind, n_classes, 300, 6, n_features=60)
    given = masks, tables, codes[:, np.arange(300) % n_distinct], y
    np.testing.assert_array_equal(subset_aucs(*given, threads=1), from_every_probability(*given))


@pytest.mark.parametrize("kind", TERMS)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_rows_enough_for_chance_near_ties(kind, n_classes):
    given = problem(1, kind, n_classes, 20_000, 4, n_features=20, n_bins=6)
    np.testing.assert_array_equal(subset_aucs(*given, threads=2), from_every_probability(*given))
