"""`SparseNBCV` on SciPy sparse matrices: the model of the dense form, and what is new in a wide one."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import log_loss
from sklearn.model_selection import ShuffleSplit, TimeSeriesSplit
from sklearn.naive_bayes import MultinomialNB

import snb
from snb import SparseNBCV
from snb._data.sparse import SparseTable
from snb._weighted import constants


def small_table(seed, n_classes=2, n_rows=400):
    """Counts, signed amounts, missing values, a full column and an empty one."""
    rng = np.random.default_rng(seed)
    X = rng.poisson(rng.uniform(0.03, 0.6, 14), (n_rows, 14)).astype(float)
    X[:, 4:8] *= rng.normal(0.5, 1, (n_rows, 4))
    X[:, 8], X[:, 9] = rng.normal(size=n_rows), 0
    scores = np.clip(X[:, :9], -2, 2) @ rng.normal(0, 1.2, (9, n_classes))
    scores[:, 0] += 3 * (X[:, 0] > 0) * (X[:, 8] > 0)
    y = (scores - scores.mean(axis=0) + rng.gumbel(size=scores.shape)).argmax(axis=1)
    X[rng.random(n_rows) < 0.1, 5] = np.nan
    X[rng.random(n_rows) < 0.2 * (y == 1), 6] = -9
    return X, y


def words(n_rows, n_words=6000, n_classes=2, seed=0):
    """Documents of 40 words, of which one in ten of the commonest 1,500 favours a class."""
    rng, rates = np.random.default_rng(seed), np.tile(1 / (np.arange(n_words) + 20), (n_classes, 1))
    rates[np.arange(150) % n_classes, np.arange(150) * 10] *= 3
    y = np.arange(n_rows) % n_classes
    drawn = np.empty((n_rows, 40), dtype=np.int32)
    for k, own in enumerate(rates):
        drawn[y == k] = rng.choice(n_words, (np.sum(y == k), 40), p=own / own.sum())
    cells = np.arange(n_rows).repeat(40), drawn.ravel()
    return sparse.csr_array((np.ones(drawn.size), cells), shape=(n_rows, n_words)), y


@pytest.fixture
def fine_hessian(monkeypatch):
    """Rounding can move a draw of the Hessian's sample to the next row. Of so many, one hardly matters."""
    monkeypatch.setattr(constants, "MIN_HESSIAN_DRAWS", 2**16)


def assert_same_as_dense(X, y, options, **given):
    dense, thin = (
        SparseNBCV(random_state=0, **options).fit(each, y, **given) for each in (X, sparse.csr_array(X))
    )
    assert dense.selected_features_
    assert [term.features for term in thin.terms_] == [term.features for term in dense.terms_]
    np.testing.assert_allclose(thin.predict_proba(X), dense.predict_proba(X), atol=1e-4)
    np.testing.assert_array_equal(thin.held_out_rows_, dense.held_out_rows_)
    np.testing.assert_array_equal(thin.evidence()["rows"], dense.evidence()["rows"])


@pytest.mark.parametrize("seed", range(12))
def test_a_sparse_matrix_gives_the_model_of_its_dense_form(fine_hessian, seed):
    assert_same_as_dense(*small_table(seed, n_classes=2 + seed % 3, n_rows=150 + 100 * seed), {})


@pytest.mark.parametrize("seed", range(20, 26))
def test_the_usual_sample_of_the_hessian_selects_as_for_the_dense_form(seed):
    X, y = small_table(seed, n_classes=2 + seed % 3)
    dense, thin = (SparseNBCV(random_state=0).fit(each, y) for each in (X, sparse.csr_array(X)))
    assert thin.selected_features_ == dense.selected_features_


OPTIONS = [
    {"joint": False},
    {"weighted": False},
    {"max_features": 3},
    {"pairs": "auto"},
    {"pairs": [(0, 12)]},
    {"max_bins": 3},
    {"max_bins": 3, "pairs": [(0, 8)]},
    {"max_bins": 3, "joint": False},
    {"monotone": "auto"},
    {"special_values": [-9]},
    {"special_values": {0: [0], 6: [-9]}},
    {"keep": [9, 13]},
    {"categorical": [0, 1, 2, 9]},
    {"priors": [0.8, 0.2]},
    {"constraints": ["recall:1 >= 0.9"]},
    {"constraints": ["recall:1 >= 0.7"], "confidence": 0.9},
    {"cv": TimeSeriesSplit(3)},
    {"cv": ShuffleSplit(4, test_size=0.4, train_size=0.5, random_state=0)},
    {"cv": 10, "n_jobs": 2},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
def test_every_option_gives_the_model_of_the_dense_form(fine_hessian, options):
    assert_same_as_dense(*small_table(OPTIONS.index(options), n_rows=700), options)


@pytest.mark.parametrize("seed", range(3))
def test_weights_and_groups_give_the_model_of_the_dense_form(fine_hessian, seed):
    (X, y), rng = small_table(seed, n_rows=600), np.random.default_rng(seed)
    assert_same_as_dense(X, y, {}, sample_weight=rng.exponential(size=600) * (rng.random(600) > 0.1))
    groups = np.argsort(np.argsort(y + 0.1 * X[:, 8])) // 3
    assert_same_as_dense(X, y, {"categorical": [1]}, groups=groups)


def test_a_logical_matrix_gives_the_model_of_its_dense_form(fine_hessian):
    X, y = small_table(0)
    assert_same_as_dense(X > 0, y, {})


def test_infinite_and_whole_values_give_the_model_of_the_dense_form(fine_hessian):
    X, y = small_table(2)
    assert_same_as_dense(np.nan_to_num(X).astype(np.int8), y, {})
    X[::7, 4], X[::11, 7], X[:, 10] = np.inf, -np.inf, np.nan
    assert_same_as_dense(X, y, {})


def test_copies_are_kept_together_as_in_the_dense_form(fine_hessian):
    X, y = small_table(1)
    rows = np.concatenate([np.arange(len(y)), np.flatnonzero(y == 1).repeat(2)])
    with pytest.warns(UserWarning, match="are copies of other rows") as caught:
        assert_same_as_dense(X[rows] + 0.0, y[rows], {"categorical": [1]})
    assert len(caught) == 2


@pytest.mark.parametrize("kind", ["coo_array", "csc_matrix", "csr_matrix", "lil_array", "dok_array"])
def test_any_format_with_duplicates_and_stored_zeros_is_read_and_left_as_it_was(kind):
    X, y = small_table(0)
    rows, columns = np.nonzero(X)
    cells = np.concatenate([rows, rows, [0, 1]]), np.concatenate([columns, columns, [9, 9]])
    halves = np.concatenate([X[rows, columns] / 2, X[rows, columns] / 2, [0, 0]])
    matrix = getattr(sparse, kind)(sparse.coo_array((halves, cells), shape=X.shape))
    n_stored, model = matrix.nnz, SparseNBCV(random_state=0).fit(matrix, y)
    assert matrix.nnz == n_stored
    np.testing.assert_array_equal(matrix.toarray(), X)
    expected = SparseNBCV(random_state=0).fit(sparse.csr_array(X), y)
    np.testing.assert_array_equal(model.predict_proba(X), expected.predict_proba(X))


@pytest.mark.parametrize("options", [{}, {"pairs": "auto"}, {"max_bins": 2}])
def test_a_matrix_of_zeros_gives_the_prior(options):
    with pytest.warns(UserWarning, match="no feature predicts"):
        model = SparseNBCV(**options).fit(sparse.csr_array((40, 50_000)), [0, 0, 0, 1] * 10)
    np.testing.assert_allclose(model.predict_proba(np.ones((1, 50_000))), [[0.75, 0.25]], atol=0.01)


@pytest.fixture
def few_tables(monkeypatch):
    """A first screen from 300 columns, which keeps the tests quick."""
    monkeypatch.setattr(constants, "TABLED_COLUMNS", 300)


@pytest.mark.parametrize("n_classes", [2, 6])
def test_many_weak_words_are_found_and_beat_multinomial_naive_bayes(few_tables, n_classes):
    (X, y), (new, new_y) = (words(6000, n_classes=n_classes, seed=seed) for seed in (0, 1))
    model = SparseNBCV(random_state=0).fit(X, y)
    found = np.flatnonzero(model.support_)
    assert np.count_nonzero((found % 10 == 0) & (found < 1500)) > 2 / 3 * 150
    rival = MultinomialNB().fit(X, y)
    assert log_loss(new_y, model.predict_proba(new)) < log_loss(new_y, rival.predict_proba(new))


@pytest.mark.filterwarnings("ignore:no feature predicts")
@pytest.mark.parametrize("seed", range(3))
def test_the_first_screen_does_not_pass_off_noise_as_evidence(few_tables, seed):
    X, y = words(2000, seed=seed)
    model = SparseNBCV(random_state=0).fit(X, np.random.default_rng(seed).permutation(y))
    assert len(model.selected_features_) <= 3


@pytest.mark.parametrize("shape", ["sign", "middle", "missing", "level"])
def test_the_first_screen_sees_more_than_which_cells_are_stored(few_tables, shape):
    (X, _), rng = words(2000), np.random.default_rng(0)
    y, is_stored = rng.integers(2, size=2000), rng.random(2000) < 0.3
    values = {
        "sign": rng.random(2000) * (2 * y - 1),
        "middle": 5 + rng.choice([-1, 1], 2000) * (y + rng.random(2000)),
        "missing": np.where(y, np.nan, 1),
        "level": 1 + y + 2 * rng.integers(12, size=2000),
    }[shape]
    X = sparse.hstack([X, sparse.csr_array(np.where(is_stored, values, 0)[:, None])])
    model = SparseNBCV(categorical=[6000] if shape == "level" else "auto", random_state=0).fit(X, y)
    assert model.support_[-1]


@pytest.mark.parametrize(
    "options",
    [
        {"max_features": 37},
        {"max_features": 37, "weighted": False},
        {"keep": [5999], "pairs": [(5997, 5998)]},
        {"pairs": "auto", "n_jobs": 2},
        {"max_bins": 2, "monotone": "auto", "special_values": [3]},
        {"constraints": ["recall:1 >= 0.8"], "confidence": 0.9},
    ],
    ids=lambda options: "-".join(options),
)
def test_options_work_on_a_wide_matrix(few_tables, options, tmp_path):
    (X, y), (new, new_y) = words(3000), words(1000, seed=1)
    model = SparseNBCV(random_state=0, **options).fit(X, y)
    assert log_loss(new_y, model.predict_proba(new)) < 0.5
    size = len(model.selected_features_)
    assert size == options.get("max_features", size)
    assert model.support_[-3:].all() == ("keep" in options)
    assert model.transform(new).shape == (1000, size)
    assert model.path_.query("selected")["size"].item() == size
    model.save(tmp_path / "model.json")
    assert snb.load(tmp_path / "model.json").summary() == model.summary()


def test_threads_do_not_change_a_wide_model(few_tables):
    X, y = words(3000, n_classes=3)
    one, two = (SparseNBCV(random_state=0, n_jobs=n).fit(X, y).predict_proba(X) for n in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize("options", [{}, {"monotone": "auto", "special_values": [-9], "max_features": 10}])
def test_the_cost_does_not_follow_rows_times_columns(few_tables, monkeypatch, options):
    X, y = words(4000, n_words=40_000)
    SparseNBCV(**options).fit(*words(600))  # compiling takes memory too
    written, column = set(), SparseTable.column
    monkeypatch.setattr(SparseTable, "column", lambda table, j: (written.add(j), column(table, j))[1])
    tracemalloc.start()
    try:
        SparseNBCV(random_state=0, **options).fit(X, y, groups=np.arange(4000) // 4 * 2 + y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4000 * 40_000 / 2
    assert len(written) < 500
