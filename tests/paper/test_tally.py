import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from snb._binning.discretize import Binned
from snb._model.counting import count_tables
from snb._paper.tally import tally_subsets


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([1, 4, 230]), st.sampled_from([1, 64, 150]))
def test_tallies_equal_those_of_each_subsets_own_model(seed, n_classes, p, n_validation):
    """Three rows a class and two levels a feature, so classes tie all the time."""
    rng, n_train = np.random.RandomState(seed), 3 * n_classes
    y = np.append(np.arange(n_train) % n_classes, rng.randint(n_classes, size=n_validation)).astype(np.int32)
    binned = Binned(rng.randint(-1, 2, size=(p, len(y))).astype(np.int32), np.full(p, 2), [None] * p)
    tables = count_tables(binned, y[:n_train], n_classes, 0.0)
    masks, costs = rng.rand(260, p) < rng.rand(260, 1), rng.rand(n_classes, n_classes)
    tally, mean_costs = tally_subsets(masks, tables, binned.codes, y, n_train, [costs], threads=2)
    truth = y[n_train:]
    for s in (0, 1, 255, 256, 259):
        features = np.flatnonzero(masks[s])
        model = tables.model(binned, features)
        predicted = model.decide(model.scores(list(binned.codes[features, n_train:]), n_validation))
        assert tally.predicted[s].tolist() == np.bincount(predicted, minlength=n_classes).tolist()
        assert tally.hits[s].tolist() == np.bincount(truth[predicted == truth], minlength=n_classes).tolist()
        assert abs(mean_costs[0, s] - costs[truth, predicted].mean()) < 1e-12
