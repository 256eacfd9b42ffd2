"""`SparseNBCV`'s rare bins, joint fitting and pairs."""

import contextlib
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, softmax
from sklearn.metrics import log_loss, recall_score

import snb
from snb import InfeasibleError, SparseNBCV
from snb._cli import main
from snb._weighted import training
from tests.model import from_evidence

pytestmark = pytest.mark.filterwarnings("ignore:no feature predicts better")


def fit(X, y, **options):
    return SparseNBCV(**{"random_state": 0} | options).fit(X, y)


def pairs_of(model):
    return [term.features for term in model.terms_ if len(term.features) == 2]


def xor(n, n_noise=30, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 2 + n_noise))).add_prefix("x")
    return X, (X["x0"] > 0) ^ (X["x1"] > 0) ^ (rng.random(n) < 0.05)


def applicants(n, seed=0):
    """Correlated numbers with gaps, levels, a threshold, and an interaction, in three classes."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, n))
    level = rng.choice(["u", "v", "w"], n)
    scores = np.column_stack([0 * a, 2 * a - b + 3 * (c > 0.4), 3 * b * (level == "u") - 1])
    y = (scores + rng.gumbel(size=(n, 3))).argmax(axis=1)
    X = pd.DataFrame({"a": a + b, "b": b, "c": c, "level": pd.Categorical(level, [*"uvwz"])})
    X.loc[rng.random(n) < 0.1, "a"] = np.nan
    return X, pd.Categorical.from_codes(y, ["mid", "low", "high"])


@pytest.mark.parametrize("options", [{}, {"joint": False}, {"weighted": False}, {"pairs": "auto"}], ids=str)
@pytest.mark.parametrize("agreement", [0.6, 0.8, 1.0])
@pytest.mark.parametrize("rare", ["new", 99.0, -99.0, np.nan])
def test_what_one_row_has_is_weak_evidence(rare, agreement, options):
    rng = np.random.default_rng(0)
    y = np.arange(4000) % 2
    codes = np.where(rng.random(4000) < agreement, y, 1 - y)
    for row in (0, 1):
        column = pd.Series(
            np.array(["a", "b"])[codes] if rare == "new" else 2.0 * codes + rng.integers(2, size=4000)
        )
        column[row] = rare
        assert fit(column.to_frame("x"), y, **options).predict_proba(column.to_frame("x"))[row].max() <= 0.85


def test_a_large_pure_bin_is_decisive():
    y = np.arange(4000) % 2
    X = pd.DataFrame({"x": np.where((y == 1) & (np.arange(4000) < 1000), "pure", "mixed")})
    assert fit(X, y).predict_proba(X)[1, 1] > 0.995


def test_joint_fitting_uses_a_feature_that_only_corrects_another():
    rng = np.random.default_rng(0)
    signal, noise = rng.normal(size=(2, 8000))
    X, y = pd.DataFrame({"measured": signal + noise, "noise": noise}), rng.random(8000) < expit(2 * signal)
    joint, alone = (fit(X[:3000], y[:3000], joint=each) for each in (True, False))
    best = log_loss(y[3000:], expit(2 * signal[3000:]))
    assert [term.features for term in joint.terms_] == [("measured",), ("noise",)]
    assert log_loss(y[3000:], joint.predict_proba(X[3000:])) < best + 0.02
    assert log_loss(y[3000:], alone.predict_proba(X[3000:])) > best + 0.08


@pytest.mark.parametrize(
    "options", [{"joint": False}, {"weighted": False}, {"joint": False, "pairs": 1}], ids=str
)
def test_without_joint_fitting_a_table_is_counted_alone(options):
    X, y = applicants(1500)
    for term in fit(X, y, **options).terms_:
        if len(term.features) == 1:
            (alone,) = fit(X[list(term.features)], y, joint=False).terms_
            np.testing.assert_allclose(term.probabilities, alone.probabilities, rtol=1e-12)


def test_many_weak_features_in_few_rows_are_kept():
    rng = np.random.default_rng(0)
    y = np.arange(3200) % 2
    X = rng.normal(size=(3200, 60)) + 0.3 * y[:, None]
    best = log_loss(y[200:], expit(0.3 * (X[200:] - 0.15).sum(axis=1)))
    assert log_loss(y[200:], fit(X[:200], y[:200]).predict_proba(X[200:])) < best + 0.15


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_terms_are_probabilities_that_give_the_fitted_scores(monkeypatch, seed):
    """Writing the corrected tables as P(bin | class) changes no prediction on the training rows."""
    seen, final_terms = [], training.final_terms
    X, y = applicants(800, seed)
    with monkeypatch.context() as patch:
        patch.setattr(training, "final_terms", lambda *given: seen.extend(given) or final_terms(*given))
        model = fit(X, y, pairs=[("b", "level"), ("a", "c")])
    candidate, tables, table, plan = seen
    scores = np.tile(candidate.counted.intercepts, (len(X), 1))
    for j, weight in zip(candidate.counted.features, candidate.counted.weights, strict=True):
        values, cuts = table.column(j), tables[j].cuts
        bins = values if cuts is None else np.where(np.isnan(values), -1, np.searchsorted(cuts, values))
        scores += weight * np.log(tables[j].probabilities)[bins]
    for grid, change in candidate.corrections.items():
        scores[plan.training] += change[grid.cells()]
    np.testing.assert_allclose(model.predict_proba(X), softmax(scores, axis=1)[:, ::-1], atol=1e-9)
    for term in model.terms_:
        assert term.rows.sum() == len(X)
        if (term.rows > 0).sum() == term.rows.size - 1:
            np.testing.assert_allclose(term.probabilities[term.rows > 0].sum(axis=0), 1)


def test_a_model_with_pairs_is_explained_and_saved(tmp_path):
    X, y = applicants(2000)
    model = fit(X, y, pairs="auto")
    new = applicants(30, seed=1)[0].astype({"level": object})
    new.loc[:3, "level"], new.loc[2:5, "b"] = ["z", "unseen", None, "z"], np.nan
    assert ("b", "level") in pairs_of(model)
    model.save(tmp_path / "model.json")
    expected = from_evidence.probabilities(model.evidence(), new)
    np.testing.assert_allclose(snb.load(tmp_path / "model.json").predict_proba(new), expected, atol=1e-12)
    parts = model.explain(new)
    np.testing.assert_allclose(parts.sum(axis=1), model.predict_joint_log_proba(new).ravel(), atol=1e-12)
    assert not parts.loc[[2, 3], "b & level"].any()  # neither was ever missing, so both are skipped


def test_the_path_s_selected_row_is_the_model():
    X, y = applicants(8000)
    model = fit(X[:2000], y[:2000], pairs="auto")
    (row,) = model.path_.query("selected").to_dict("records")
    assert model.path_["size"].is_unique
    assert list(row["features"]) == model.selected_features_
    assert row["log_loss"] == pytest.approx(log_loss(y[2000:], model.predict_proba(X[2000:])), abs=0.04)
    assert np.array_equal(model.weights_ > 0, model.support_)


@pytest.mark.parametrize(
    "options", [{"pairs": "auto"}, {"pairs": 1}, {"pairs": "auto", "max_features": 2}], ids=str
)
def test_a_pair_brings_in_two_features_that_say_nothing_alone(options):
    X, y = xor(4000)
    model = fit(X[:1000], y[:1000], **options)
    assert pairs_of(model) == [("x0", "x1")]
    assert model.score(X[model.selected_features_][1000:], y[1000:]) > 0.85


def test_pairs_stay_within_their_count_and_the_limit_on_features():
    X, y = xor(3000, n_noise=4)
    y = 2 * y + ((X["x2"] > 0) ^ (X["x3"] > 0))
    assert sorted(pairs_of(fit(X, y, pairs="auto"))) == [("x0", "x1"), ("x2", "x3")]
    assert len(pairs_of(fit(X, y, pairs=1))) == 1
    assert len(fit(X, y, pairs="auto", max_features=3).selected_features_) <= 3
    assert pairs_of(fit(X, y)) == []


@pytest.mark.parametrize("n", [1000, 3000, 50_000])
@pytest.mark.parametrize("pairs", ["auto", [("a", "b")]])
def test_a_pair_corrects_a_cell_that_the_single_features_all_but_rule_out(n, pairs):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"a": rng.choice(list("pq"), n), "b": rng.choice(list("uv"), n)})
    y = rng.random(n) < np.where((X["a"] == "p") & (X["b"] == "u"), 0.95, 0.05)
    cells = pd.DataFrame({"a": list("ppqq"), "b": list("uvuv")})
    found = fit(X, y, pairs=pairs).predict_proba(cells)[:, 1]
    np.testing.assert_allclose(found, [0.95, 0.05, 0.05, 0.05], atol=0.035)


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_pair_displaces_a_weaker_feature_under_the_limit(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(2000, 6)), columns=list("abzuvw"))
    y = rng.random(2000) < expit(3 * np.sign(X["a"] * X["b"]) + X["z"])
    assert list(fit(X, y, pairs="auto", max_features=2).selected_features_) == ["a", "b"]


def test_corrected_tables_add_no_large_number_to_every_class():
    X, y = xor(1000, n_noise=2)
    assert np.abs(fit(X, y, pairs="auto").model_.intercepts).max() < 5


def test_listed_pairs_are_the_model_s_pairs_whether_or_not_they_pay():
    X, y = xor(1000, n_noise=3)
    model = fit(X, y, pairs=[("x3", "x2"), (0, 1), ("x1", "x0")], max_features=4)
    assert pairs_of(model) == [("x0", "x1"), ("x2", "x3")]
    with pytest.raises(ValueError, match="pairs lists 4 columns, which is more than max_features=3"):
        model.set_params(max_features=3).fit(X, y)


def test_a_listed_pair_too_large_to_fit_is_refused():
    X, y = xor(1000, n_noise=0)
    with pytest.raises(ValueError, match=r"'x0' and 'code', whose grid would have 1,809 cells"):
        fit(X.assign(code=pd.Categorical(np.arange(1000) % 200)), y, pairs=[("x0", "code")])


@pytest.mark.parametrize("shuffled", [False, True])
def test_additive_or_shuffled_labels_seldom_get_a_pair(shuffled):
    with_pairs = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(600, 6)) + 0.5 * rng.normal(size=(600, 1))
        y = rng.random(600) < expit(X[:, 0] + np.sin(2 * X[:, 1]) + (X[:, 2] > 0))
        with_pairs += bool(pairs_of(fit(X, rng.permutation(y) if shuffled else y, pairs="auto")))
    assert with_pairs <= 2


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("snb._weighted.constants.LOOKUPS_PER_TASK", 2**12)
    X, y = applicants(1500)
    one, three = (fit(X, y, pairs="auto", n_jobs=n) for n in (1, 3))
    assert pairs_of(one)
    pd.testing.assert_frame_equal(one.evidence(), three.evidence(), check_exact=True)
    pd.testing.assert_frame_equal(one.path_, three.path_, check_exact=True)


def test_held_out_rows_have_no_say_in_a_pair():
    X, y = xor(1500, n_noise=2)
    options = {"pairs": "auto", "constraints": ["recall:True >= 0.8"], "confidence": 0.9}
    model, other = fit(X, y, **options), X.copy()
    other.iloc[model.held_out_rows_] *= 3
    assert pairs_of(model)
    pd.testing.assert_frame_equal(fit(other, y, **options).evidence(), model.evidence(), check_exact=True)


def test_confidence_holds_with_pairs():
    held = []
    for seed in range(30):
        X, y = xor(6600, n_noise=1, seed=seed)
        with contextlib.suppress(InfeasibleError):
            model = fit(X[:600], y[:600], pairs="auto", constraints=["recall:True >= 0.93"], confidence=0.9)
            held.append(recall_score(y[600:], model.predict(X[600:])) >= 0.93)
    assert len(held) == 30
    assert held.count(False) <= 5


def test_the_summary_shows_a_pair_as_a_grid():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.integers(3, size=900), "sex": rng.choice(["f", "m"], 900)})
    model = fit(X, (X["dose"] > 0) ^ (X["sex"] == "f") ^ (rng.random(900) < 0.1), pairs=[("dose", "sex")])
    title, headings, *rows = model.summary().rpartition("\n\n")[2].splitlines()
    assert title == "dose (down) & sex (across): evidence"
    assert headings.split() == ["f", "m"]
    assert [row.rsplit(maxsplit=2)[0] for row in rows] == ["<= 0.5", "(0.5, 1.5]", "> 1.5"]
    shown = np.array([row.split()[-2:] for row in rows], dtype=float)
    np.testing.assert_allclose(shown, np.diff(model.terms_[-1].scores)[:3, :2, 0], atol=0.005)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], []),
        (["--pairs", "auto"], [["x0", "x1"]]),
        (["--pairs", "1", "--no-joint"], [["x0", "x1"]]),
        (["--pairs", "x0:x1,x1:x2"], [["x0", "x1"], ["x1", "x2"]]),
        (["--pairs", "x0,x3", "--pairs", "x2:x0"], [["x0", "x2"], ["x0", "x3"]]),
    ],
)
def test_the_command_line(flags, expected, tmp_path, capsys):
    X, y = xor(600, n_noise=2)
    X.assign(y=y).to_csv(tmp_path / "xor.csv", index=False)
    assert main(["fit", str(tmp_path / "xor.csv"), "--method", "cv", "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["pairs"] == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pairs", "auto"], "--pairs needs --method cv"),
        (["--method", "cv", "--pairs", "x"], "--pairs must be"),
    ],
)
def test_the_command_line_names_a_mistake(flags, message, capsys):
    assert main(["fit", "--example", "iris", *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:no feature predicts")
def test_the_best_of_very_many_noise_features_do_not_enter():
    rng = np.random.default_rng(0)
    model = SparseNBCV(random_state=0).fit(rng.normal(size=(1000, 1200)), rng.random(1000) < 0.5)
    assert len(model.terms_) <= 2
