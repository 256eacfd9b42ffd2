import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from snb._binning.discretize import Binned
from snb._data.labels import Classes
from snb._data.schema import Schema
from snb._model.counting import count_tables
from snb._model.scores import class_scores, decide
from snb._paper.tally import LogTables, tally_subsets


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([1, 4, 230]), st.sampled_from([1, 64, 150]))
def test_tallies_equal_those_of_each_subsets_own_model(seed, n_classes, p, n_validation):
    """Three rows a class and two levels a feature, so classes tie all the time."""
    rng, n_train = np.random.RandomState(seed), 3 * n_classes
    y = np.append(np.arange(n_train) % n_classes, rng.randint(n_classes, size=n_validation)).astype(np.int32)
    binned = Binned(rng.randint(-1, 2, size=(p, len(y))).astype(np.int32), np.full(p, 2), [None] * p)
    tables = count_tables(binned, y[:n_train], n_classes, 0.0)
    masks, costs = rng.rand(260, p) < rng.rand(260, 1), rng.rand(n_classes, n_classes)
    logs = LogTables(tables.logs(), tables.first, tables.log_prior())
    tally, mean_costs = tally_subsets(masks, logs, binned.codes, y, n_train, [costs], threads=2)
    truth, schema = y[n_train:], Schema([f"x{j}" for j in range(p)], [(0, 1)] * p, False)
    for s in (0, 1, 255, 256, 259):
        features = np.flatnonzero(masks[s])
        model = tables.model(schema, Classes(np.arange(n_classes)), binned, features)
        values = dict(zip(schema.names, binned.codes[:, n_train:], strict=True))
        predicted = decide(model, class_scores(model, values, n_validation))
        assert tally.predicted[s].tolist() == np.bincount(predicted, minlength=n_classes).tolist()
        assert tally.hits[s].tolist() == np.bincount(truth[predicted == truth], minlength=n_classes).tolist()
        assert abs(mean_costs[0, s] - costs[truth, predicted].mean()) < 1e-12


@given(st.integers(0, 10**6), st.sampled_from([7, 8, 9, 300]), st.sampled_from([1e-9, 1e-7, 1e-5]))
def test_gaps_too_small_for_single_precision_are_decided_in_double(seed, p, gap):
    """The classes have nearly the same terms in opposite orders, so their sums round differently."""
    rng = np.random.RandomState(seed)
    terms = -10 * rng.rand(p, 1, 1) + np.zeros((p, 3, 2))  # (feature, missing or bin, class)
    terms[:, :, 1] = terms[::-1, :, 1] + gap * rng.randn(p, 3)
    tables = LogTables(terms.reshape(-1, 2), 3 * np.arange(p) + 1, np.zeros(2))
    codes, y = rng.randint(2, size=(p, 70)).astype(np.int32), np.zeros(70, np.int32)
    tally, _ = tally_subsets(np.ones((1, p), bool), tables, codes, y, 0, [], threads=1)
    leads = (terms[:, :, 1] - terms[:, :, 0])[np.arange(p)[:, None], codes + 1].sum(axis=0)
    assert np.sum(leads > 1e-12) <= tally.predicted[0, 1] <= np.sum(leads > -1e-12)
