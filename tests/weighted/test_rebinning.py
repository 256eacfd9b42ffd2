"""`max_bins`, `monotone` and `special_values`, as a user sees them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import log_loss
from sklearn.model_selection import TimeSeriesSplit

import snb
from snb import SparseNBCV
from snb._cli import main
from snb.datasets import load_example

GRADES = ["poor", "fair", "unused", "good", "best"]
MODES = [{}, {"joint": False}, {"weighted": False}]


def loans(seed, n=1500):
    """Effects that bend back, an interaction that reverses a slope, codes and missing values."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, n))
    grade, town = rng.choice([0, 1, 3, 4], n), rng.integers(12, size=n)
    is_coded, bend = rng.random(n) < 0.1, rng.normal(size=3)
    log_odds = np.where(is_coded, 2.5, a + bend[0] * np.sin(3 * a) + 1.5 * a * b) - b + bend[1] * b**2 / 2
    log_odds += np.array([-1, 0.5, 0, -0.3, 1])[grade] * (1 + bend[2] * b) + (town % 3 - 1)
    X = pd.DataFrame(
        {
            "a": np.where(is_coded, -999, np.where(rng.random(n) < 0.05, np.nan, a)),
            "b": b,
            "grade": pd.Categorical.from_codes(grade, GRADES, ordered=True),
            "town": [f"t{each}" for each in town],
        }
    )
    return X, np.where(rng.random(n) < expit(log_odds), "yes", "no")


def term_of(model, *features):
    return next(term for term in model.terms_ if term.features == features)


def steps(model, X, feature):
    """How P(last class) changes along a feature, for rows that also hold every kind of odd value."""
    rows = X.head(120).copy()
    for start, (name, value) in enumerate(
        [("a", -999), ("a", -5555), ("a", np.nan), ("b", np.nan), ("grade", np.nan), ("town", None)]
    ):
        rows.loc[rows.index[start * 10 : start * 10 + 15], name] = value
    if feature == "grade":
        grid = [level for level in GRADES if level in model.model_.schema.levels[2]]
    else:
        cuts = [
            term.bins[term.features.index(feature)].cuts for term in model.terms_ if feature in term.features
        ]
        grid = np.unique(np.concatenate([[-np.inf, -1000, -998, np.inf], *cuts]))
    swept = pd.concat([rows] * len(grid)).assign(**{feature: np.repeat(grid, len(rows))})
    return np.diff(model.predict_proba(swept)[:, 1].reshape(len(grid), -1), axis=0)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("max_bins", [None, 4])
@pytest.mark.parametrize("pairs", [0, "auto", [("a", "b"), ("b", "grade"), ("a", "town")]])
@pytest.mark.parametrize("mode", MODES)
def test_every_rows_prediction_is_monotone(seed, max_bins, pairs, mode):
    X, y = loans(seed)
    if seed:  # the factor's order is not that of classes_
        y = pd.Categorical(y, ["yes", "no"])
    monotone = {"a": "increasing", "b": "decreasing", "grade": "increasing"}
    model = SparseNBCV(
        monotone=monotone,
        max_bins=max_bins,
        special_values=[-999, -5555],
        pairs=pairs,
        cv=3,
        random_state=0,
        **mode,
    ).fit(X, y)
    for feature, sign in [("a", 1), ("b", -1), ("grade", 1)]:
        rises = sign * steps(model, X, feature)
        assert rises.min() >= 0
        assert rises.max() > 0.02


@pytest.mark.parametrize("seed", range(2, 6))
def test_auto_gives_each_ordered_feature_one_direction(seed):
    X, y = loans(seed)
    model = SparseNBCV(monotone="auto", special_values=[-999], pairs="auto", cv=3, random_state=0).fit(X, y)
    assert steps(model, X, "a").min() >= 0
    assert steps(model, X, "b").max() <= 0
    assert steps(model, X, "grade").min() >= 0


def test_a_direction_against_the_data_drops_the_feature_unless_it_is_kept():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.integers(4, size=2000), "flag": rng.random(2000) < 0.5})
    y = rng.random(2000) < expit(X.x + 2 * X.flag - 2.5)
    options = {"monotone": {"x": "decreasing", "flag": "increasing"}, "random_state": 0}
    assert SparseNBCV(**options).fit(X, y).selected_features_ == ["flag"]
    kept = SparseNBCV(keep=["x"], max_bins=3, **options).fit(X, y)
    assert term_of(kept, "x").bins[0].labels == ["any value", "(missing)"]


@pytest.mark.parametrize("mode", MODES)
def test_steps_and_groups_are_found_with_round_cuts(mode):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.uniform(0, 97, 6000), "c": rng.choice(list("abcdef"), 6000)})
    y = rng.random(6000) < expit(3 * (X.x > 30) - 3 * (X.x > 75) + 2 * X.c.isin(list("bdf")) - 2.5)
    model = SparseNBCV(max_bins=3, random_state=0, **mode).fit(X, y)
    assert term_of(model, "x").bins[0].cuts.tolist() == [30, 75]
    groups = np.array(term_of(model, "c").bins[0].groups)
    assert not set(groups[::2]) & set(groups[1::2])
    assert len(set(model.weights_)) == (2 if mode.get("weighted", True) else 1)


@pytest.mark.parametrize("max_bins", [2, 5])
def test_no_axis_has_more_bins_and_ordered_levels_stay_in_order(max_bins):
    X, y = loans(0)
    model = SparseNBCV(max_bins=max_bins, pairs=[("a", "b"), ("grade", "town")], random_state=0).fit(X, y)
    for term in model.terms_:
        assert term.rows.sum() == len(X)
        for name, bins in zip(term.features, term.bins, strict=True):
            assert len(bins) - 1 <= max_bins
            if name == "grade":
                assert list(bins.groups) == sorted(bins.groups)


def test_several_classes():
    X, y = load_example("wine")
    model = SparseNBCV(max_bins=3, random_state=0).fit(X[::2], y[::2])
    assert max(len(term.bins[0]) for term in model.terms_) == 4
    assert model.score(X[1::2], y[1::2]) > 0.88


@pytest.mark.parametrize("max_bins", [None, 4])
@pytest.mark.parametrize("mode", MODES)
def test_the_size_of_a_code_changes_nothing(max_bins, mode):
    X, y = loans(0)
    probabilities = []
    for code in (-999, 0.123, 999):
        coded = X.replace({"a": {-999: code}})
        model = SparseNBCV(
            special_values={"a": [code]}, monotone="auto", max_bins=max_bins, random_state=0, **mode
        )
        probabilities.append(model.fit(coded, y).predict_proba(coded))
    np.testing.assert_array_equal(probabilities[0], probabilities[1])
    np.testing.assert_array_equal(probabilities[0], probabilities[2])
    assert probabilities[0][X.a == -999, 1].mean() == pytest.approx(
        np.mean(y[X.a == -999] == "yes"), abs=0.04
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_codes_of_opposite_effect_are_told_apart_and_an_unseen_one_is_missing(dtype):
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=1500)
    X = pd.DataFrame({"x": np.choose(kind, [rng.normal(size=1500), -99.9, -8])}, dtype=dtype)
    y = rng.random(1500) < np.array([0.5, 0.9, 0.1])[kind]
    model = SparseNBCV(special_values=[-99.9, -8, -7], random_state=0).fit(X, y)
    p = model.predict_proba(pd.DataFrame({"x": [0, -99.9, -8, -7, np.nan]}, dtype=dtype))[:, 1]
    np.testing.assert_allclose(p[:3], [0.5, 0.9, 0.1], atol=0.05)
    assert p[3] == p[4]


def test_the_path_pays_for_grouping_levels_and_describes_the_returned_model():
    rng = np.random.default_rng(0)
    level = rng.integers(300, size=21500)
    X, y = (
        pd.DataFrame({"c": pd.Categorical(level)}),
        rng.random(21500) < expit(1.2 * rng.normal(size=300)[level]),
    )
    model = SparseNBCV(max_bins=3, random_state=0).fit(X[:1500], y[:1500])
    chosen = model.path_[model.path_.selected].iloc[0]
    assert list(chosen.features) == model.selected_features_
    assert chosen.log_loss > log_loss(y[:1500], model.predict_proba(X[:1500])) + 0.08
    assert chosen.log_loss == pytest.approx(log_loss(y[1500:], model.predict_proba(X[1500:])), abs=0.03)


def test_floors_are_set_on_the_coarse_model():
    X, y = loans(0, 23000)
    options = {"constraints": ["recall:no >= 0.9"], "confidence": 0.95, "random_state": 0}
    model = SparseNBCV(max_bins=3, monotone="auto", **options).fit(X[:3000], y[:3000])
    assert 0.9 <= np.mean(model.predict(X[3000:])[y[3000:] == "no"] == "no") < 0.97


def test_weights_priors_and_splits_are_honoured():
    X, y = loans(0, 3000)
    options = {"max_bins": 4, "monotone": "auto", "random_state": 0}
    weights = np.where(y == "yes", 1.0, 3.0)
    share = np.average(y == "yes", weights=weights)
    weighted = SparseNBCV(cv=TimeSeriesSplit(3), **options).fit(X, y, sample_weight=weights)
    shifted = SparseNBCV(priors=[1 - share, share], **options).fit(X, y)
    for model in (weighted, shifted):
        assert np.average(model.predict_proba(X)[:, 1], weights=weights) == pytest.approx(share, abs=0.01)
    assert weighted.terms_[0].rows.sum() == weights.sum()


def test_threads_and_saving_change_nothing(tmp_path):
    X, y = loans(0)
    options = {"max_bins": 4, "monotone": {0: "auto"}, "special_values": {"a": [-999]}, "pairs": 1}
    model = SparseNBCV(random_state=0, n_jobs=2, **options).fit(X, y)
    model.save(tmp_path / "model.json")
    loaded = snb.load(tmp_path / "model.json")
    np.testing.assert_array_equal(
        loaded.predict_proba(X), SparseNBCV(random_state=0, **options).fit(X, y).predict_proba(X)
    )
    assert (loaded.get_params(), loaded.summary()) == (model.get_params(), model.summary())


@pytest.mark.filterwarnings("ignore:no feature predicts")
@pytest.mark.parametrize("seed", range(12))
def test_awkward_columns_fit(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([6, 30, 300])
    y = np.arange(n) % 2
    signal = y + rng.normal(size=n) * rng.choice([0, 0.5])
    X = pd.DataFrame(
        {
            "huge": np.where(
                signal > 0.9, np.inf, np.where(signal < 0.1, -np.inf, signal.clip(0, 1) * 1e308)
            ),
            "codes": np.where(signal > 0.5, -9.0, np.nan),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(signal * 400, "D"),
            "wait": pd.to_timedelta(signal * 3, "h"),
            "none": pd.Categorical([None] * n, ["a", "b"], ordered=True),
            "one": "a",
        }
    )
    pairs = [tuple(rng.choice(list(X), 2, replace=False))]
    options = {"max_bins": [None, 3][seed % 2], "pairs": pairs, "keep": list(X), **MODES[seed % 3]}
    model = SparseNBCV(monotone="auto", special_values=[-9], random_state=0, **options).fit(X, y)
    assert model.selected_features_ == list(X)
    assert np.isfinite(model.predict_log_proba(X)).all()
    assert model.score(X, y) > 0.7


def test_the_summary_of_few_bins_is_the_whole_model():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(1e6 + rng.normal(size=(3000, 12)) / 1e7).add_prefix("f")
    y = rng.random(3000) < expit((X - 1e6).to_numpy() @ np.linspace(0.7e7, 3e7, 12))
    model = SparseNBCV(max_bins=9, cv=2, random_state=0).fit(X, y)
    printed = re.findall(r"(<= \S+|\(\S+, \S+\]|> \S+) +\S+% +(\S+)$", model.summary(), re.MULTILINE)
    lines = model.evidence().query("rows > 0")[1:]
    expected = zip(lines.bin, lines.iloc[:, -1] - lines.iloc[:, -2], strict=True)
    assert len(model.terms_) > 10
    assert sorted((label, float(value)) for label, value in printed) == sorted(
        (label, round(value, 2)) for label, value in expected
    )
    assert model.summary().startswith("Selected")


def test_an_abridged_summary_says_so_first():
    summary = SparseNBCV(special_values=[-999], random_state=0).fit(*loans(0)).summary()
    assert summary.startswith("Abridged: similar bins are shown as their mean, rarer levels are left out")
    assert "= -999" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_bins": 1}, "max_bins must be an integer of at least 2"),
        ({"monotone": "increasing"}, "monotone must be 'auto' or a dict"),
        ({"monotone": {"a": 1}}, "monotone for 'a' must be one of increasing"),
        ({"monotone": {"z": "auto"}}, "monotone lists 'z', which is not a column"),
        ({"monotone": {"a": "auto", 0: "auto"}}, "'a' twice"),
        ({"monotone": {"town": "auto"}}, "'town', whose levels have no order"),
        ({"special_values": {"town": [1]}}, "'town', which is not a column of numbers"),
        ({"special_values": ["-9"]}, "special_values must be finite numbers"),
        ({"special_values": {"a": [np.nan]}}, "special_values for 'a' must be finite numbers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        SparseNBCV(**options).fit(*loans(0, 50))


def test_monotone_needs_two_classes():
    with pytest.raises(ValueError, match="two classes, but y has 3"):
        SparseNBCV(monotone="auto").fit(*load_example("iris"))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--max-bins 3 --monotone auto --special-values -999", (3, "auto", [-999])),
        (
            "--special-values=-9,-8 --monotone a:increasing,b:auto",
            (None, {"a": "increasing", "b": "auto"}, [-9, -8]),
        ),
        (
            "--special-values a:-9,-8,b=1e3 --special-values a:7",
            (None, None, {"a": [-9, -8, 7], "b": [1000]}),
        ),
    ],
)
def test_the_flags(flags, expected, tmp_path, capsys):
    X, y = loans(0, 300)
    X.assign(y=y).to_csv(tmp_path / "loans.csv", index=False)
    command = ["fit", str(tmp_path / "loans.csv"), "--method", "cv", "--json", "-o", str(tmp_path / "m.json")]
    assert main([*command, *flags.split()]) == 0
    model = snb.load(tmp_path / "m.json")
    assert (model.max_bins, model.monotone, model.special_values) == expected
    assert json.loads(capsys.readouterr().out)["selected_features"] == model.selected_features_


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-bins 3", "--max-bins needs --method cv"),
        ("--method cv --monotone a:up", "--monotone must be"),
        ("--method cv --monotone a:auto,a:increasing", "two directions"),
        ("--method cv --special-values 9 --special-values a:8", "the two forms cannot be mixed"),
        ("--method cv --special-values 9 --special-values a:b", "not 'a:b'"),
    ],
)
def test_bad_flags(flags, message, capsys):
    assert main(["fit", "--example", "iris", *flags.split()]) != 0
    assert message in capsys.readouterr().err
