import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import AdaBoostClassifier
from sklearn.metrics import f1_score, log_loss, precision_score, recall_score, roc_auc_score

import snb
from snb import MDLPDiscretizer, NaiveBayes, SparseNB, SparseNBCV
from snb._data.labels import Classes
from snb._decision.auc import auc
from snb._decision.goal import Goal
from snb._decision.recall_floors import least_offsets

ESTIMATORS = [SparseNBCV(random_state=0), SparseNB(random_state=0), NaiveBayes(), MDLPDiscretizer()]


def table(seed, n=300, n_classes=2):
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=n)
    X = pd.DataFrame(rng.normal(size=(n, 3)) + y[:, None] * [1.5, 0.7, 0], columns=["a", "b", "noise"])
    X["tied"] = np.where(rng.random(n) < 0.1, np.nan, np.round(rng.normal(size=n) + y))
    X["level"] = np.array(list("pqrst"))[y + rng.integers(3, size=n)]
    return X, y, rng.integers(4, size=n)


def repeated(X, y, weights):
    rows = np.repeat(np.arange(len(y)), weights)
    return X.iloc[rows], y[rows], rows


def population(rng, n, share):
    y = (rng.random(n) < share).astype(int)
    return rng.normal(size=(n, 3)) + y[:, None] * [1.5, 1, 0], y


@pytest.mark.parametrize("seed", range(30))
def test_whole_weights_give_the_cuts_and_tables_of_repeated_rows(seed):
    X, y, weights = table(seed, n=12 + 10 * seed, n_classes=2 + seed % 2)
    for model in (NaiveBayes(), NaiveBayes(discretize=True, laplace=1)):
        weighted = model.fit(X, y, weights).evidence()
        pd.testing.assert_frame_equal(weighted, model.fit(*repeated(X, y, weights)[:2]).evidence(), rtol=1e-9)


@pytest.mark.parametrize("scoring", ["accuracy", "auc", [[0, 1], [5, 0]], "neg_log_loss"])
def test_sparse_nb_measures_weighted_rows_as_repeated_ones(scoring):
    X, y, weights = table(0)
    X_long, y_long, rows = repeated(X, y, weights)
    weighted = SparseNB(scoring=scoring, random_state=0).fit(X, y, weights)
    long = SparseNB(scoring=scoring, random_state=0).fit(X_long, y_long, groups=rows)
    pd.testing.assert_frame_equal(weighted.candidates_, long.candidates_)
    np.testing.assert_array_equal(weighted.validation_rows_, np.unique(rows[long.validation_rows_]))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pairs": [("a", "b")]},
        {"scoring": "f1:1"},
        {"constraints": ["recall:0 > 0.95", "recall:1 > 0.4"]},
    ],
)
def test_sparse_nb_cv_takes_weighted_rows_as_repeated_ones_in_one_fold(options):
    X, y, weights = table(1, n=600)  # with more classes the sampled Hessians, and so the last digits, differ
    X_long, y_long, rows = repeated(X, y, weights)
    weighted = SparseNBCV(random_state=0, **options).fit(X, y, weights)
    long = SparseNBCV(random_state=0, **options).fit(X_long, y_long, groups=rows)
    np.testing.assert_allclose(weighted.predict_proba(X), long.predict_proba(X), atol=1e-4)
    np.testing.assert_allclose(weighted.offsets_, long.offsets_, atol=1e-3)
    np.testing.assert_array_equal(weighted.terms_[0].rows, long.terms_[0].rows)


def test_weighted_recall_floors_get_the_offsets_of_repeated_rows():
    rng = np.random.default_rng(0)
    y, weights = rng.integers(3, size=200, dtype=np.int32), rng.integers(1, 6, 200)
    scores, rows = rng.normal(size=(200, 3)) + np.eye(3)[y], np.repeat(np.arange(200), weights)
    floors = Goal("accuracy", ["recall:0 > 0.7", "recall:1 >= 0.7"], Classes(np.arange(3))).floors
    offsets = least_offsets(scores, y, floors, np.zeros(3), weights.astype(float))
    assert offsets.any()
    np.testing.assert_array_equal(offsets, least_offsets(scores[rows], y[rows], floors, np.zeros(3)))


def test_only_the_ratios_of_weights_matter_to_sparse_nb_cv():
    X, y, weights = table(2)
    small, large = (SparseNBCV(random_state=0).fit(X, y, weights * scale) for scale in (1e-3, 1500))
    np.testing.assert_allclose(small.predict_proba(X), large.predict_proba(X), atol=1e-4)


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (-1, "negative at position 0"),
        (np.nan, "missing at"),
        (None, "missing at"),
        (np.inf, "infinite"),
        ("x", "numbers"),
        (0, "zero for every row"),
    ],
)
def test_bad_weights_are_refused(model, bad, message):
    X, y, _ = table(0, n=30)
    with pytest.raises(ValueError, match=f"sample_weight .*{message}"):
        model.fit(X, y, [bad] * 30)


def test_score_weighs_rows_and_checks_the_weights():
    X, y, weights = table(0)
    model = NaiveBayes().fit(X, y)
    assert model.score(X, y, weights) == pytest.approx(model.score(*repeated(X, y, weights)[:2]))
    with pytest.raises(ValueError, match="negative"):
        model.score(X, y, -weights)


@pytest.mark.parametrize("model", [*ESTIMATORS[:3], NaiveBayes(priors=pd.Series({1: 0.1, 0: 0.9}))])
def test_fractional_weights_and_priors_are_saved(model, tmp_path):
    X, y, weights = table(3)
    model.fit(X, y, weights / 7 + 0.01).save(tmp_path / "model.json")
    loaded = snb.load(tmp_path / "model.json")
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    np.testing.assert_array_equal(loaded.fit(X, y).predict_proba(X), model.fit(X, y).predict_proba(X))


def test_fractional_weights_set_the_prior_exactly():
    model = NaiveBayes().fit([["a"]] * 3, [0, 0, 1], [1.2, 1.2, 1.6])
    assert model.predict_proba([["a"]])[0] == pytest.approx([0.6, 0.4])


def test_adaboost_improves_on_naive_bayes():
    X = np.random.default_rng(0).uniform(-1, 1, size=(1000, 2))
    y = X.sum(axis=1) > 0
    single = NaiveBayes(discretize=True, laplace=1)
    boosted = AdaBoostClassifier(single, n_estimators=20, random_state=0).fit(X, y)
    assert boosted.score(X, y) > single.fit(X, y).score(X, y)


def test_the_weighted_auc_is_scikit_learns():
    rng = np.random.default_rng(0)
    y, risk, weights = rng.integers(2, size=200), rng.random(200).round(1), rng.random(200)
    expected = roc_auc_score(y, risk, sample_weight=weights)
    assert auc(y, np.column_stack([1 - risk, risk]), weights) == pytest.approx(expected)


def test_evaluate_weighs_the_fit_and_every_measure():
    X, y, weights = table(4)
    train, test = np.arange(200), np.arange(200, 300)
    (row,) = snb.evaluate(NaiveBayes(), X, y, cv=[(train, test)], sample_weight=weights).to_dict("records")
    model, own = NaiveBayes().fit(X[:200], y[:200], weights[:200]), {"sample_weight": weights[200:]}
    assert row["recall:1"] == pytest.approx(recall_score(y[200:], model.predict(X[200:]), **own))
    assert row["log_loss"] == pytest.approx(log_loss(y[200:], model.predict_proba(X[200:]), **own))
    with pytest.raises(ValueError, match="CFS does not take sample_weight"):
        snb.evaluate(snb.baselines.CFS(), X, y, sample_weight=weights)


@pytest.mark.parametrize("model", [SparseNBCV(random_state=0), NaiveBayes()])
def test_priors_calibrate_a_balanced_sample_to_the_population(model):
    rng = np.random.default_rng(0)
    model.set_params(priors={1: 0.05, 0: 0.95}).fit(*population(rng, 3000, 0.5))
    X, y = population(rng, 50_000, 0.05)
    risk = model.predict_proba(X)[:, 1]
    for rows in np.array_split(np.argsort(risk), 10):
        assert risk[rows].mean() == pytest.approx(y[rows].mean(), abs=0.005, rel=0.1)


def test_precision_floors_and_offsets_follow_the_priors():
    rng = np.random.default_rng(1)
    sample, (X, y) = population(rng, 6000, 0.5), population(rng, 50_000, 0.05)
    model = SparseNBCV(
        scoring="recall:1", constraints="precision:1 >= 0.4", priors=[0.95, 0.05], random_state=0
    )
    assert precision_score(y, model.fit(*sample).predict(X)) == pytest.approx(0.4, abs=0.05)
    model.set_params(scoring="f1:1", constraints=None).fit(*sample)
    best = max(f1_score(y, model.predict_proba(X)[:, 1] > cut) for cut in np.linspace(0.1, 0.5, 9))
    assert f1_score(y, model.predict(X)) > best - 0.01


@pytest.mark.parametrize(
    "priors", [[0.5], [0.5, 0.6], [0, 1], {0: 0.5, 2: 0.5}, {1: 1.0}, "even", [np.nan, 1]]
)
def test_bad_priors_are_refused(priors):
    with pytest.raises(ValueError, match="priors"):
        NaiveBayes(priors=priors).fit([[0], [1]], [0, 1])


@pytest.mark.parametrize(
    "model", [SparseNB(), SparseNBCV(), SparseNBCV(weighted=False), SparseNBCV(max_features=3, pairs="auto")]
)
def test_kept_features_are_in_every_candidate(model):
    X, y, _ = table(5)
    model.set_params(keep=["noise", -1], random_state=0).fit(X.assign(constant=1.0), y)
    assert {"noise", "constant"} < set(model.selected_features_)
    assert model.search_.masks[:, [2, 5]].all()


def test_keep_is_checked():
    X, y, _ = table(5)
    with pytest.raises(ValueError, match="keep lists 'z'"):
        SparseNB(keep="z").fit(X, y)
    with pytest.raises(ValueError, match="more than max_features=1"):
        SparseNBCV(keep=["a", "b"], max_features=1).fit(X, y)
    assert SparseNBCV(keep="noise", max_features=1).fit(X, y).selected_features_ == ["noise"]
