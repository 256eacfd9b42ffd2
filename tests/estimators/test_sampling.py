import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import model_selection as splitters
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import snb
from snb import NaiveBayes, SparseNB, SparseNBCV
from snb._data.copies import find_copies
from snb._data.splits import time_splits
from snb._data.table import learn_table
from snb._weighted.design_effect import design_effects
from snb._weighted.fold_mdlp import cuts_by_training_set
from snb._weighted.fold_models import FoldModels
from snb._weighted.grids import Grid, fine_axis
from snb._weighted.planning import _of_splits
from snb._weighted.tables import score_feature

PROMISE = {"constraints": "recall:1 >= 0.9", "confidence": 0.9, "random_state": 0}
SPLITTERS = [
    splitters.TimeSeriesSplit(3, gap=10, max_train_size=150),
    splitters.ShuffleSplit(4, test_size=0.4, train_size=0.5, random_state=0),
    splitters.RepeatedStratifiedKFold(n_splits=3, n_repeats=2, random_state=0),
    splitters.KFold(3),
]


def people(seed, n=200, size=5, n_noise=4):
    rng = np.random.default_rng(seed)
    y, person = rng.integers(2, size=n), np.repeat(np.arange(n), size)
    centres = rng.normal(size=(n, 1 + n_noise))
    centres[:, 0] += 2 * y
    return centres[person] + 0.05 * rng.normal(size=(len(person), 1 + n_noise)), y[person], person


def oversampled(X, y, seed=0, n_copies=500):
    rows = np.append(np.arange(len(y)), np.random.default_rng(seed).choice(np.flatnonzero(y), n_copies))
    return X[rows], y[rows]


@pytest.mark.parametrize("cv", SPLITTERS)
def test_a_split_learns_nothing_from_the_labels_that_it_leaves_out(cv):
    x = np.random.default_rng(0).random(400)
    y = (x > 0.37).astype(np.int32)  # a threshold, so that MDLP's cuts are used
    splits = list(cv.split(x, y))
    for f, (train, _) in enumerate(splits):
        tables, steps = [], []
        other = np.where(np.isin(np.arange(400), train) | (np.arange(400) % 40 > 0), y, 1 - y)
        for labels in (y, other):
            rows, folds = _of_splits(labels, 2, splits)
            tables.append(score_feature((x[rows] * 4).astype(np.int32), 4, folds).table.by_fold[f].logs)
            tables.append(cuts_by_training_set(x[rows], folds)[f])
            models = FoldModels(np.zeros((len(rows), len(splits), 2), dtype=np.float32), folds)
            change = models.propose(Grid((0,), (fine_axis(x[rows], None),))).change[:, f]
            steps.append(change / np.abs(change).max())  # the held-out rows set only its length
        np.testing.assert_array_equal(tables[0], tables[2])
        np.testing.assert_array_equal(tables[1], tables[3])
        np.testing.assert_allclose(*steps, atol=1e-6)


@pytest.mark.parametrize("cv", SPLITTERS)
def test_any_splitter_or_its_list_fits_and_is_saved_by_name(cv, tmp_path):
    X, y, _ = people(0, 500, 1)
    model = SparseNBCV(cv=cv, pairs="auto", scoring="balanced_accuracy").fit(X, y)
    assert model.score(*people(1, 3000, 1)[:2]) > 0.81
    assert sum(model.terms_[0].rows) == 500
    listed = sklearn.clone(model).set_params(cv=list(cv.split(X, y))).fit(X, y)
    np.testing.assert_array_equal(listed.predict_proba(X), model.predict_proba(X))
    for each in (model, listed):
        each.save(tmp_path / "model.json")
        with pytest.raises(ValueError, match="must be set again"):
            snb.load(tmp_path / "model.json").fit(X, y)


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        ([], "no splits"),
        ([([0, 1], [1])], "row 1 among both"),
        ([([0], [99])], "from 0 to 19"),
        ([([0], [])], "empty"),
        ([3], "pairs"),
        ("5", "integer"),
    ],
)
def test_bad_splits_are_refused(cv, message):
    with pytest.raises(ValueError, match=message):
        SparseNBCV(cv=cv).fit(*people(0, 20, 1)[:2])


@pytest.mark.parametrize(
    ("groups", "message"),
    [([1] * 20, "one group"), ([None, *range(19)], "missing"), ([1, 2], "2 labels"), ("id", "not be a name")],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        SparseNBCV().fit(*people(0, 20, 1)[:2], groups=groups)


def test_groups_keep_noise_out_and_evaluation_honest():
    X, y, person = people(0, 100, 10, n_noise=10)
    assert SparseNBCV(random_state=0).fit(X, y).support_.sum() > 8
    model = SparseNBCV(random_state=0).fit(X, y, groups=[f"p{i}" for i in person])
    assert model.support_.sum() <= 3
    folds = snb.evaluate(SparseNBCV(), X, y, runs=1, folds=5, groups=person)
    assert folds["n_features"].mean() <= 3
    assert folds["accuracy"].mean() < 0.9  # the best possible is 0.84


def test_the_design_effect_counts_people_but_not_hospitals():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(100, dtype=np.int32), 10)
    X = pd.DataFrame(
        {
            "same": rng.random(100)[groups],
            "level": rng.choice(list("abc"), 100)[groups],
            "free": rng.random(1000),
        }
    )
    known = learn_table(X), np.arange(1000)
    assert design_effects(*known, groups % 2, np.ones(1000), groups) == pytest.approx([10, 10, 1], abs=0.4)
    assert design_effects(*known, np.arange(1000) % 2, np.ones(1000), groups) == pytest.approx([1, 1, 1])


def test_whole_groups_validate_and_are_held_out(tmp_path):
    X, y, person = people(0)
    model = SparseNBCV(**PROMISE).fit(X, y, groups=person)
    for rows in (SparseNB(random_state=0).fit(X, y, groups=person).validation_rows_, model.held_out_rows_):
        assert set(np.bincount(person[rows])) == {0, 5}
    model.save(tmp_path / "model.json")
    assert "on average over new groups" in snb.load(tmp_path / "model.json").summary()


@pytest.mark.parametrize("cv", [5, splitters.GroupKFold(3)])
def test_held_out_groups_do_not_shape_the_probabilities(cv):
    X, _, person = people(0, 400)
    y = (X[:, 0] + np.random.default_rng(1).normal(size=len(X)) > 1).astype(int)  # a group has both classes
    model = SparseNBCV(cv=cv, **PROMISE | {"constraints": ["recall:1 >= 0.5", "recall:0 >= 0.3"]})
    before, moved = model.fit(X, y, groups=person).predict_proba(X), X.copy()
    moved[model.held_out_rows_, 1:] += 5
    np.testing.assert_array_equal(model.fit(moved, y, groups=person).predict_proba(X), before)


def test_a_promise_that_would_be_void_is_refused():
    X, y, person = people(0, 300, 1)
    for cv in (splitters.TimeSeriesSplit(), list(splitters.KFold().split(X))):
        with pytest.raises(ValueError, match="time order or unnamed groups void it"):
            SparseNBCV(cv=cv, **PROMISE).fit(X, y)
    with pytest.raises(ValueError, match="sample_weight differs among the rows of class 1"):
        SparseNBCV(**PROMISE).fit(X, y, 1 + person % 3)
    with pytest.raises(ValueError, match="needs 22 held-out groups"):
        SparseNBCV(**PROMISE).fit(X, y, groups=person % 30)
    by_class = SparseNBCV(cv=splitters.KFold(3), **PROMISE).fit(X, y, 1 + 4 * y)
    assert set(y[by_class.held_out_rows_]) == {1}


def test_copies_are_kept_together_or_refused():
    X, y = oversampled(*people(0, 200, 1, n_noise=10)[:2])
    with pytest.warns(UserWarning, match="500 rows of class 1 are copies.*sample_weight or a recall floor"):
        model = SparseNBCV(**PROMISE).fit(X, y)
    held = np.isin(np.arange(len(y)), model.held_out_rows_)
    assert not np.isin(X[held, 0], X[~held, 0]).any()
    with pytest.warns(UserWarning, match="copies"), pytest.raises(ValueError, match="its own copy"):
        SparseNBCV(cv=splitters.KFold(3, shuffle=True, random_state=0)).fit(X, y)
    with pytest.warns(UserWarning, match="flatter"):
        SparseNB(constraints="recall:1 > 0.5", random_state=0).fit(X, y)
    with pytest.warns(UserWarning, match="kept in one fold"):
        folds = snb.evaluate(KNeighborsClassifier(1), X, y, runs=1, folds=3)
    assert folds["recall:1"].mean() < 0.9


@pytest.mark.parametrize("seed", range(40))
def test_few_categorical_columns_are_not_taken_for_copies(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(rng.integers(2, 12), size=(int(10 ** rng.uniform(1.5, 3.7)), rng.integers(1, 7)))
    noisy = rng.random(len(X)) < 0.05 + 0.4 * (X[:, 0] == 0)
    dummies = pd.get_dummies(pd.DataFrame(X).astype(str))
    for y in (noisy, X[:, 0] == 0):
        for table in (X, np.hstack([X, X]), dummies):
            assert find_copies(learn_table(table), y.astype(np.int32)) is None


@pytest.mark.parametrize("n_copies", [30, 200, 5000])
def test_padding_is_found_in_numbers_and_in_many_categories(n_copies):
    X, y, _ = people(0, 300, 1, n_noise=14)
    for values in (X, X[:, :1], np.rint(X)):
        padded, labels = oversampled(values, y, n_copies=n_copies)
        assert find_copies(learn_table(padded), labels).groups.max() + 1 == 300


def test_groups_reach_the_estimator_through_routing_and_wrappers():
    X, y, person = people(0, 100, 10, n_noise=10)
    steps = make_pipeline(StandardScaler(), SparseNBCV(random_state=0))
    search = splitters.GridSearchCV(
        SparseNBCV(random_state=0), {"joint": [False]}, cv=splitters.GroupKFold(2)
    )
    assert snb.evaluate(steps, X, y, runs=1, folds=2, groups=person)["n_features"].max() <= 4
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, y, groups=person).best_estimator_.support_.sum() <= 3
        assert snb.evaluate(steps, X, y, runs=1, folds=2, groups=person)["n_features"].max() <= 4


def test_evaluate_and_compare_follow_a_splitter():
    X, y, _ = people(0, 200, 1)
    cv = splitters.TimeSeriesSplit(4)
    expected = splitters.cross_val_score(NaiveBayes(), X, y, cv=cv)
    np.testing.assert_allclose(snb.evaluate(NaiveBayes(), X, y, cv=cv)["accuracy"], expected)
    twins = {"a": NaiveBayes(), "b": NaiveBayes()}
    folds = snb.compare(X, y, twins, baselines=False, cv=splitters.ShuffleSplit(3))
    np.testing.assert_array_equal(*folds["log_loss"].to_numpy().reshape(2, 3))


def test_time_splits_divide_no_tie():
    times = np.sort(np.random.default_rng(0).integers(12, size=200))
    splits = time_splits(times, 5)
    assert len(splits) == 5
    assert all(times[train].max() < times[test].min() for train, test in splits)


def survey(seed, n=3000):
    """Rows of few values, so that many are equal by nature, within and between the classes."""
    rng = np.random.default_rng(seed)
    X = rng.binomial(3, 0.3, size=(n, 8))
    return X, (rng.random(n) < 0.05 + 0.05 * X[:, 0]).astype(np.int32)


@pytest.mark.parametrize("seed", range(5))
def test_padding_is_found_though_other_classes_share_its_rows(seed):
    X, y = survey(seed)
    assert find_copies(learn_table(X), y) is None
    tiled = np.append(np.arange(len(y)), np.tile(np.flatnonzero(y), 3))
    for padded, labels in (oversampled(X, y, n_copies=2400), (X[tiled], y[tiled])):
        copies = find_copies(learn_table(padded), labels)
        assert copies.padded == [1]
        assert len(set(copies.groups[labels == 1])) == len(np.unique(X[y == 1], axis=0))


def test_the_summary_counts_original_rows_not_copies(tmp_path):
    X, y = oversampled(*people(0, 200, 1)[:2])
    with pytest.warns(UserWarning, match="copies"):
        model = SparseNBCV(**PROMISE).fit(X, y)
    model.save(tmp_path / "model.json")
    n_originals = len(np.unique(X[model.held_out_rows_], axis=0))
    assert f"from {n_originals} held-out" in snb.load(tmp_path / "model.json").summary()


class NeedsGroups(NaiveBayes):
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def fit(self, X, y, sample_weight=None, groups=None):
        assert len(groups) == len(y)
        return super().fit(X, y, sample_weight)


def test_groups_reach_an_estimator_inside_a_search_without_routing():
    X, y, person = people(0, 40)
    search = splitters.GridSearchCV(NeedsGroups(), {}, cv=splitters.GroupKFold(2), error_score="raise")
    options = {"runs": 1, "folds": 2, "groups": person}
    expected = snb.evaluate(NaiveBayes(), X, y, **options)["accuracy"]
    for model in (search, make_pipeline("passthrough", search)):
        np.testing.assert_array_equal(snb.evaluate(model, X, y, **options)["accuracy"], expected)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        snb.evaluate(search, X, y, sample_weight=1 + y, **options)


def test_unrequested_weights_point_to_the_request():
    X, y, _ = people(0, 40)
    with (
        sklearn.config_context(enable_metadata_routing=True),
        pytest.raises(ValueError, match="set_fit_request"),
    ):
        snb.evaluate(make_pipeline(NaiveBayes()), X, y, sample_weight=1 + y)


@pytest.mark.parametrize("cv", [*SPLITTERS, list(splitters.KFold(3).split(range(505)))])
def test_splits_that_part_a_group_are_warned_of(cv):
    X, y, person = people(0, 101)
    person = person % 20
    with pytest.warns(UserWarning) as caught:
        snb.evaluate(NaiveBayes(), X, y, cv=cv, groups=person)
    assert sum("known groups, not for new" in str(each.message) for each in caught) == 1
    with pytest.warns(UserWarning) as caught:
        SparseNBCV(cv=cv).fit(X, y, groups=person)
    assert sum("known groups, not for new" in str(each.message) for each in caught) == 1


def test_evaluation_in_order_of_time_refuses_confidence():
    X, y, _ = people(0, 400, 1)
    model, cv = SparseNBCV(**PROMISE), splitters.TimeSeriesSplit(2)
    for each in (model, make_pipeline(model)):
        with pytest.raises(ValueError, match="time order"):
            snb.evaluate(each, X, y, cv=cv)
    with pytest.raises(ValueError, match="time order"):
        snb.compare(X, y, {"a": model}, baselines=False, cv=cv)
    assert len(snb.compare(X, y, {"a": model}, baselines=False, cv=splitters.KFold(2, shuffle=True))) == 2


def test_an_error_in_a_fold_names_it_and_the_classes_that_it_lacks():
    X, y = people(0, 200, 1)[0], np.where(np.arange(200) < 60, "old", "new")
    with pytest.raises(ValueError, match="fold 0 of run 0, whose 50 training rows have none of class 'new'"):
        snb.evaluate(NaiveBayes(), X, y, cv=splitters.TimeSeriesSplit(3))


def test_a_multiindex_groups_by_all_of_its_levels():
    X, y, person = people(0, 40)
    index = pd.MultiIndex.from_arrays([person // 10, person % 10])
    for cv in (2, splitters.GroupKFold(2)):
        both = (snb.evaluate(NaiveBayes(), X, y, runs=1, cv=cv, groups=each) for each in (index, person))
        np.testing.assert_array_equal(*(folds["log_loss"] for folds in both))
    both = (SparseNBCV(random_state=0).fit(X, y, groups=each) for each in (index, person))
    np.testing.assert_array_equal(*(model.predict_proba(X) for model in both))
    with pytest.raises(ValueError, match="missing at position 0"):
        SparseNBCV().fit(X, y, groups=pd.MultiIndex.from_arrays([person, [None, *person[1:]]]))


def test_a_small_class_without_repeats_does_not_make_a_large_one_padded():
    X = np.random.default_rng(0).integers(4, size=(2000, 6))
    y = (X[:, :3].sum(axis=1) == 0).astype(np.int32)
    is_kept = (y == 0) | ~pd.DataFrame(X).duplicated().to_numpy()
    assert find_copies(learn_table(np.hstack([X, X])[is_kept]), y[is_kept]) is None
