"""All terms at once give the bits that one term after another gives."""

import copy
import gc
import pickle
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snb import NaiveBayes
from snb._model import stacked
from snb._model.scores import look_up, predictor, sum_of_terms
from snb._model.terms import Bins, Term, gaussian_term
from snb._rcompat.probabilities import add_term
from snb._runtime import compiling

CODES = [-999.9, 0.0, 0.5, 99999999.0]
POINTS = np.array([-np.inf, *CODES, *np.float32(CODES).tolist(), -0.0, 5e-324, -1, 1, 2, 3, np.inf, np.nan])


def random_feature(rng, n_rows):
    if rng.random() < 0.4:
        n = rng.integers(6)
        groups = tuple(rng.integers(-1, 3, n).tolist()) if rng.random() < 0.5 else None
        return Bins(levels=tuple(range(n)), groups=groups), rng.integers(-1, n, n_rows).astype(np.int32)
    cuts = np.unique([*rng.choice(POINTS[:-2], rng.integers(5)), *rng.normal(size=rng.choice([0, 2, 300]))])
    role = rng.choice(3, len(CODES), p=[0.7, 0.2, 0.1])
    special, as_missing = (tuple(np.array(CODES)[role == own].tolist()) for own in (1, 2))
    values = np.where(rng.random(n_rows) < 0.6, rng.choice(POINTS, n_rows), rng.normal(size=n_rows))
    return Bins(cuts, special=special, as_missing=as_missing), values


@pytest.mark.parametrize("mode", ["always", "never"])
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 40, 1100]), st.integers(0, 9), st.sampled_from([8, 2**16]))
def test_the_stack_sums_as_the_terms_do(mode, seed, n_rows, n_terms, tile_scores):
    rng, terms, values = np.random.default_rng(seed), [], {}
    for t in range(n_terms):
        if rng.random() < 0.25:
            terms.append(gaussian_term(f"g{t}", rng.normal(size=3), rng.choice([0, 0.01, 2], 3)))
            values[f"g{t}"] = rng.choice(POINTS, n_rows)
            continue
        features = {f"{t}.{axis}": random_feature(rng, n_rows) for axis in range(rng.integers(1, 3))}
        bins = tuple(own for own, _ in features.values())
        table = rng.random((*map(len, bins), 3)).round(2)
        terms.append(Term(tuple(features), bins, None, table, weight=rng.random()))
        values |= {name: column for name, (_, column) in features.items()}
    high, low = np.zeros((2, n_rows, 3))
    for term in terms:
        add_term(*look_up(term, values), high, low)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "mode", mode)
        patch.setattr(stacked, "TILE_SCORES", tile_scores)
        np.testing.assert_array_equal(sum_of_terms(terms, values, n_rows, 3), high + low)


def test_predicting_leaves_nothing_in_a_pickle_or_a_copy(loans):
    X, y = loans
    model = NaiveBayes().fit(X, y)
    assert len(model.model_.columns) == X.shape[1]
    before, expected = pickle.dumps(model), model.predict_proba(X.head(1))
    assert len(pickle.dumps(model)) == len(before)
    twin = copy.deepcopy(model)
    twin.feature_names_in_ = X.columns[::-1]
    np.testing.assert_array_equal(twin.predict_proba(X.head(1).set_axis(X.columns[::-1], axis=1)), expected)
    np.testing.assert_array_equal(model.predict_proba(X.head(1)), expected)


def test_a_predictor_goes_with_its_model(loans):
    model = NaiveBayes().fit(*loans)
    kept = weakref.ref(predictor(model.model_))
    assert kept() is predictor(model.model_)
    model.fit(*loans)
    gc.collect()
    assert kept() is None
