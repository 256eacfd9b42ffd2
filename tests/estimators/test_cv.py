import contextlib
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import f1_score, get_scorer, recall_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import snb
from snb import Constraint, InfeasibleError, NaiveBayes, SparseNBCV
from snb._cli import main
from snb.datasets import load_example, make_blocks

NOTHING_HELPS = "ignore:no feature predicts better"


def fit(X, y, **options):
    return SparseNBCV(**{"random_state": 0} | options).fit(X, y)


def chosen(model):
    (row,) = model.path_.query("selected").to_dict("records")
    return row


@pytest.fixture(scope="module")
def blocks():
    X, y = make_blocks(6000, 20, random_state=0)
    return X[:900], y[:900], X[900:], y[900:]


@parametrize_with_checks([SparseNBCV(), SparseNBCV(pairs="auto"), SparseNBCV(weighted=False, max_features=2)])
@pytest.mark.filterwarnings(NOTHING_HELPS, "ignore:.* are copies of other rows")
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("weighted", [True, False])
def test_it_beats_naive_bayes_on_correlated_features_and_is_calibrated(blocks, weighted):
    X, y, X_new, y_new = blocks
    model = fit(X, y, weighted=weighted)
    assert model.score(X_new, y_new) > NaiveBayes(discretize=True).fit(X, y).score(X_new, y_new) + 0.01
    assert model.predict_proba(X_new).max(axis=1).mean() == pytest.approx(model.score(X_new, y_new), abs=0.03)
    assert np.array_equal(model.weights_ > 0, model.support_)
    assert (len(set(model.weights_[model.support_])) > 1) == weighted


def test_noise_and_copies_are_left_out():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 300))
    y = X[:, :3].sum(axis=1) > 0
    X[:, 3] = X[:, 0]
    support = fit(X, y, weighted=False).support_
    assert support[1:3].all() and support[0] != support[3] and support[4:].sum() <= 1


def test_pure_noise_gives_the_largest_class_and_a_warning():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(200, 200)), rng.random(200) < 0.7
    with pytest.warns(UserWarning, match="no feature predicts better than chance"):
        model = fit(X, y)
    assert model.predict(X).all() and "(none)" in model.summary()
    assert model.predict_proba(X)[0, 1] == pytest.approx(y.mean())


@pytest.mark.parametrize("budget", [1, 4])
@pytest.mark.parametrize("weighted", [True, False])
def test_the_budget_is_hard_and_the_path_has_each_size(blocks, budget, weighted):
    model = fit(*blocks[:2], max_features=budget, weighted=weighted)
    path = model.path_
    assert path["size"].tolist() == list(range(budget + 1)) and path["log_loss"].is_monotonic_decreasing
    assert list(chosen(model)["features"]) == model.selected_features_ and model.support_.sum() == budget
    assert path["score"].equals(path["accuracy"]) and path["feasible"].all()


def test_a_mixed_frame_needs_only_its_selected_columns(loans):
    X, y = loans
    with pytest.warns(UserWarning, match="identifier"):
        model = fit(X.assign(id=[f"n{i}" for i in range(len(X))], empty=np.nan), y)
    assert {"income", "grade"} <= set(model.selected_features_) <= {"income", "age", "grade", "owner"}
    assert model.score(X[model.selected_features_], y) > 0.88


def test_missingness_can_be_the_only_signal():
    y = np.arange(200) % 2
    model = fit(np.where(y, np.nan, 1.0)[:, None], y)
    assert model.predict([[np.nan], [1.0]]).tolist() == [1, 0]


def test_classes_with_fewer_rows_than_folds():
    X, y = load_example("iris")
    y[0], y[[60, 61]] = "single", "pair"
    model = fit(X, y, constraints=["recall:pair >= 1"])
    assert chosen(model)["recall:pair"] == 1 and np.isfinite(model.predict_log_proba(X)).all()


def test_a_rare_class_among_many_rows_is_learnt():
    rng = np.random.default_rng(0)
    y = np.arange(60_000) < 20
    X = rng.normal(size=(len(y), 3)) + 5 * y[:, None]
    assert f1_score(y, fit(X, y).predict(X)) > 0.8


@given(st.data())
@pytest.mark.filterwarnings(NOTHING_HELPS)
def test_any_small_table_gives_a_valid_model(tmp_path, data):
    n = data.draw(st.integers(2, 30))

    def column(*values):
        return data.draw(st.lists(st.sampled_from(values), min_size=n, max_size=n))

    y = np.array([0, 1, *column(0, 1, 2)[2:]])
    X = pd.DataFrame({"a": column(0.0, 1.0, 1e308, np.inf, -np.inf, np.nan), "b": column("u", "v", None)})
    X["c"] = y * np.array(column(1.0, 1.0, 2.0, np.nan))
    floor = data.draw(st.sampled_from([0, 0.6, 1]))
    model = fit(
        X,
        y,
        constraints=f"recall:1 >= {floor}",
        weighted=data.draw(st.booleans()),
        cv=data.draw(st.integers(2, 40)),
        joint=data.draw(st.booleans()),
        pairs=data.draw(st.sampled_from([0, "auto", [("a", "b")], [("a", "c"), ("b", "c")]])),
    )
    model.save(tmp_path / "model.json")
    np.testing.assert_allclose(snb.load(tmp_path / "model.json").predict_proba(X).sum(axis=1), 1)
    assert chosen(model)["recall:1"] >= floor and np.isfinite(model.offsets_).all() and model.summary()


def test_offsets_move_predictions_but_not_probabilities(loans):
    X, y = loans
    y = y.astype(pd.CategoricalDtype(["good", "bad"]))
    plain, floored = fit(X, y), fit(X, y, constraints=["recall:bad > 0.97"])
    np.testing.assert_array_equal(plain.predict_proba(X), floored.predict_proba(X))
    assert not plain.offsets_.any() and floored.offsets_[0] > floored.offsets_[1] == 0
    winners = np.argmax(floored.predict_log_proba(X) + floored.offsets_, axis=1)
    assert floored.predict(X).tolist() == floored.classes_[winners].tolist() != plain.predict(X).tolist()


@pytest.mark.parametrize(
    "measure",
    ["accuracy", "balanced_accuracy", "auc", "f1:class_1", ("precision", "class_2"), 1 - np.eye(3),
     get_scorer("f1_macro"), lambda y_true, y_proba: y_proba.max(axis=1).mean()],
)  # fmt: skip
def test_every_measure_serves_as_scoring_and_as_a_floor(measure):
    X, y = load_example("wine")
    model = fit(
        X, y, scoring=measure, constraints=[Constraint(measure, 0.8), "recall:class_2 >= 0.9"], max_features=2
    )
    assert (
        chosen(model)["score"] >= 0.8 and chosen(model)["recall:class_2"] >= 0.9 and model.score(X, y) > 0.8
    )


def test_recall_rises_until_the_other_class_s_floor(blocks):
    X, y, X_new, y_new = blocks
    predicted = fit(X, y, scoring="recall:1", constraints=["recall:0 > 0.6"]).predict(X_new)
    assert recall_score(y_new, predicted, average=None) == pytest.approx([0.6, 0.97], abs=0.05)
    with pytest.warns(UserWarning, match="add a constraint"):
        fit(X, y, scoring="recall:1")


def test_impossible_floors_report_the_nearest_values(blocks):
    with pytest.raises(
        InfeasibleError, match=r"no model meets recall:0 > 0\.99 and recall:1 > 0\.99"
    ) as error:
        fit(*blocks[:2], constraints=["recall:0 > 0.99", "recall:1 > 0.99"])
    assert all(0.75 < value < 0.99 for value in error.value.nearest.values())


def test_held_out_rows_change_nothing_but_the_offsets(loans):
    X, y = loans
    options = {"constraints": ["recall:bad >= 0.9"], "confidence": 0.9}
    model = fit(X, y, **options)
    held, other = model.held_out_rows_, X.astype({"grade": object})
    assert set(y[held]) == {"bad"} and len(held) == round(sum(y == "bad") / 3)
    other.loc[held, ["income", "age", "grade"]] = [9.0, 99, "new"]
    changed = fit(other, y, **options)
    np.testing.assert_allclose(changed.predict_proba(other), model.predict_proba(other), rtol=1e-9)
    assert changed.offsets_[0] > model.offsets_[0] and set(changed.predict(other.loc[held])) == {"bad"}


def test_holding_out_one_class_keeps_the_prior(blocks):
    X, y, X_new, _ = blocks
    model = fit(X, y, constraints=["recall:1 >= 0.9"], confidence=0.9)
    assert model.predict_proba(X_new)[:, 1].mean() == pytest.approx(
        fit(X, y).predict_proba(X_new)[:, 1].mean(), abs=0.015
    )
    assert "confidence 0.9" in model.summary()


@pytest.mark.parametrize("floors", [{0: 0.9}, {0: 0.85, 1: 0.6}, {0: 0.8, 1: 0.5, 2: 0.5}])
def test_confidence_makes_floors_hold_on_new_rows(floors):
    outcomes = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        y = rng.integers(3, size=9600)
        X = rng.normal(size=(len(y), 3)) + 2 * np.eye(3)[y]
        with contextlib.suppress(InfeasibleError):
            model = fit(
                X[:600],
                y[:600],
                constraints=[f"recall:{k} >= {x}" for k, x in floors.items()],
                confidence=0.9,
            )
            recalls = recall_score(y[600:], model.predict(X[600:]), average=None)
            outcomes.append(all(recalls[k] >= x for k, x in floors.items()))
    assert len(outcomes) >= 36 and outcomes.count(False) <= 6


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["recall:bad >= 0.99"], r"needs at least 460 rows of class 'bad' \(230 to hold out.*and y has 9\d$"),
        (["recall:bad >= 1"], "use a floor below 1"),
        (["accuracy >= 0.5"], "confidence applies to recall floors"),
        (None, "confidence applies to recall floors"),
        (["recall:bad >= 0.9", "precision:bad > 0.999"], "meets recall:bad >= 0.9 and precision:bad > 0.999"),
    ],
)
def test_a_promise_that_cannot_be_made_is_refused(loans, constraints, message):
    with pytest.raises(ValueError, match=message):
        fit(*loans, constraints=constraints, confidence=0.9)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("snb._weighted.scores.LOOKUPS_PER_TASK", 2**12)
    monkeypatch.setattr("snb._weighted.constants.MOST_WRITTEN_OUT_SCORES", 0)  # they are looked up
    X, y = make_blocks(500, 70, random_state=0)
    one, three = fit(X, y), fit(X, y, n_jobs=3)
    pd.testing.assert_frame_equal(one.path_, three.path_, check_exact=True)
    np.testing.assert_array_equal(one.predict_proba(X), three.predict_proba(X))


def test_a_saved_model_is_the_same(loans, tmp_path):
    X, y = loans
    model = fit(X, y, constraints=["recall:bad >= 0.9"], confidence=0.9)
    model.save(tmp_path / "model.json")
    loaded = snb.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.path_, model.path_, check_exact=True)
    pd.testing.assert_frame_equal(
        loaded.explain(X, margin=True), model.explain(X, margin=True), check_exact=True
    )
    assert loaded.summary(full=True) == model.summary(full=True)


def test_an_interrupted_fit_leaves_the_last_model(loans):
    def stop(y_true, y_pred):
        raise KeyboardInterrupt

    model = fit(*loans)
    before = model.summary()
    with pytest.raises(KeyboardInterrupt):
        model.set_params(scoring=stop).fit(*load_example("iris"))
    assert model.summary() == before


def test_a_search_that_would_not_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("snb._runtime.limits.available_memory", lambda: 1e8)
    with pytest.raises(ValueError, match=r"a 5-fold search of 20,000 rows.* needs about"):
        fit(np.zeros((20_000, 2)), np.arange(20_000) % 200)


def test_the_command_line(capsys):
    main(["fit", "--example", "wine", "--method", "cv", "--max-features", "2", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert len(result["selected_features"]) == 2 and result["scores"]["accuracy"] > 0.85


def test_verbose_shows_the_stages(loans, capsys):
    fit(*loans, verbose=True)
    assert "weights" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "value"),
    [("confidence", 90), ("confidence", 1), ("max_features", 0), ("max_features", 0.5), ("weighted", "no"),
     ("cv", 1), ("cv", None), ("scoring", "gini"), ("n_jobs", 0), ("random_state", "a"),
     ("joint", 1), ("pairs", -1), ("pairs", True), ("pairs", "all"), ("pairs", None), ("pairs", ["age",
     "income"]), ("pairs", [("age", "age")]), ("pairs", [("age", "height")]), ("pairs", [(0, 9)])],
)  # fmt: skip
def test_a_bad_option_is_named(loans, option, value):
    with pytest.raises(ValueError, match=option):
        fit(*loans, **{option: value})
