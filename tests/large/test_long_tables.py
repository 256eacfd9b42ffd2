"""A long table in memory: what the sample decides, and what all rows do."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import log_loss, recall_score
from sklearn.model_selection import KFold

import snb
from snb import SparseNBCV
from snb._large import constants


def fit(X, y, sample_weight=None, groups=None, **options):
    return SparseNBCV(random_state=0, **options).fit(X, y, sample_weight, groups)


def loss(model, X, y):
    return log_loss(y, model.predict_proba(X))


@pytest.mark.parametrize("options", [{}, {"pairs": "auto"}, {"joint": False}, {"weighted": False}])
def test_the_model_is_as_good_as_that_of_a_search_on_all_rows(claims, monkeypatch, options):
    (X, y, _), (X_new, y_new, _) = claims(40_000), claims(40_000, seed=1)
    sampled = fit(X, y, **options)
    monkeypatch.setattr(constants, "SAMPLE_ROWS_PER_CLASS", 10**6)
    assert loss(sampled, X_new, y_new) < 1.01 * loss(fit(X, y, **options), X_new, y_new)


def test_all_rows_improve_on_a_sample(claims):
    (X, y, _), (X_new, y_new, _) = claims(40_000), claims(40_000, seed=1)
    assert loss(fit(X, y), X_new, y_new) < loss(fit(X[:2000], y[:2000]), X_new, y_new) - 0.003


def test_the_counts_are_those_of_all_rows(claims):
    X, y, _ = claims(20_000)
    model = fit(X, y)
    terms = {term.features: term for term in model.terms_}
    assert model.model_.class_counts.tolist() == y.value_counts().sort_index().tolist()
    assert terms["region",].rows.tolist() == [*X["region"].value_counts().sort_index(), 0]
    assert terms["c",].rows[-1] == X["c"].isna().sum()
    assert model.model_.schema.n_rows == 20_000


def test_weights_are_counted_in_their_own_units(claims):
    X, y, _ = claims(20_000)
    weights = np.random.default_rng(0).integers(0, 5, len(y))
    region = next(term for term in fit(X, y, weights).terms_ if term.features == ("region",))
    assert region.rows[:-1].tolist() == pd.Series(weights).groupby(X["region"]).sum().tolist()


@pytest.mark.parametrize("factor", [1e-9, 1.0, 1e6])
def test_weights_undo_a_biased_choice_of_rows(claims, factor):
    X, y, p = claims(40_000)
    chance = np.where((y == "yes") & (X["a"] > 0), 0.25, 1.0)
    kept = np.random.default_rng(0).random(len(y)) < chance
    model = fit(X[kept], y[kept], factor / chance[kept])
    assert model.predict_proba(X[X["a"] > 0])[:, 1].mean() == pytest.approx(p[X["a"] > 0].mean(), abs=0.01)


def test_the_result_depends_neither_on_threads_nor_on_parts(claims, monkeypatch):
    X, y, _ = claims(20_000)
    first = fit(X, y, pairs="auto")
    monkeypatch.setattr(constants, "ROWS_PER_PART", 1234)
    assert np.array_equal(fit(X, y, pairs="auto", n_jobs=2).predict_proba(X), first.predict_proba(X))


def test_rows_sorted_by_class_with_a_late_class_and_level(claims):
    X, y, _ = claims(20_000)
    order = np.argsort(y, kind="stable")
    X, y = X.iloc[order].reset_index(drop=True), y.iloc[order].reset_index(drop=True)
    X.loc[19_960:, "region"], y.loc[19_960:] = "island", "zzz"
    X.loc[12_345, "region"] = "once"
    model = fit(X, y)
    assert model.classes_.tolist() == ["no", "yes", "zzz"]
    assert {"island", "once"} <= set(model.model_.schema.levels[3])
    assert (model.predict(X[19_960:]) == "zzz").mean() > 0.9
    assert np.mean(model.predict(X) == "yes") == pytest.approx(np.mean(y == "yes"), abs=0.05)


def shops(n, seed):
    """A feature of 2,000 levels, of which 2,000 rows can tell nothing."""
    rng, effects = np.random.default_rng(seed), np.random.default_rng(0).normal(size=2000) * 0.4
    shop, x = rng.integers(2000, size=n), rng.normal(size=n)
    y = rng.random(n) < 1 / (1 + np.exp(-x - effects[shop]))
    return pd.DataFrame({"x": x, "shop": shop, "till": 1999 - shop, "seat": rng.integers(2000, size=n)}), y


def test_a_feature_that_only_all_rows_show_enters_and_its_twin_does_not():
    (X, y), new = shops(150_000, 1), shops(100_000, 2)
    model = fit(X, y, categorical=["shop", "till", "seat"])
    assert model.selected_features_ in (["x", "shop"], ["x", "till"])
    assert loss(model, *new) < loss(fit(X[["x"]], y), new[0][["x"]], new[1]) - 0.005
    assert model.path_.query("selected")["features"].item() == tuple(model.selected_features_)
    assert model.path_["size"].is_unique


def test_max_features_bounds_the_features_that_enter():
    assert fit(*shops(150_000, 1), categorical=["shop"], max_features=1).selected_features_ == ["x"]


@pytest.mark.parametrize("joint", [True, False])
def test_the_reported_loss_does_not_flatter_many_levels(monkeypatch, joint):
    monkeypatch.setattr(constants, "SAMPLE_ROWS_PER_CLASS", 15_000)
    (X, y), new = shops(62_000, 1), shops(200_000, 2)
    model = fit(X, y, categorical=["shop", "till", "seat"], joint=joint)
    reported = model.path_.query("selected")["log_loss"].item()
    optimism = loss(model, *new) - loss(model, X, y)
    assert reported == pytest.approx(loss(model, *new), abs=optimism / 2)


def test_a_rare_class_keeps_its_share_and_its_floor(claims):
    (X, y, _), (X_new, y_new, p) = claims(60_000, intercept=-6), claims(200_000, 1, intercept=-6)
    model = fit(X, y, constraints=["recall:yes >= 0.8"])
    assert model.predict_proba(X_new)[:, 1].mean() == pytest.approx(p.mean(), rel=0.1)
    assert recall_score(y_new, model.predict(X_new), pos_label="yes") == pytest.approx(0.8, abs=0.04)


def test_priors_set_the_mean_probability(claims):
    X, y, _ = claims(30_000)
    p = fit(X, y, priors={"no": 0.9, "yes": 0.1}).predict_proba(X)[:, 1]
    assert 0.9 * p[y == "no"].mean() + 0.1 * p[y == "yes"].mean() == pytest.approx(0.1, abs=0.005)


def test_held_out_rows_train_nothing(claims):
    X, y, _ = claims(20_000)
    options = {"constraints": ["recall:yes >= 0.9"], "confidence": 0.9}
    model = fit(X, y, **options)
    held = model.held_out_rows_
    changed = X.copy()
    changed.loc[held, "a"] -= 1
    assert set(y[held]) == {"yes"}
    assert model.terms_[0].rows.sum() == len(y) - len(held)
    assert np.array_equal(fit(changed, y, **options).predict_proba(X), model.predict_proba(X))
    assert np.mean(model.predict(X.iloc[held]) == "yes") > 0.9


def test_small_groups_are_held_out_as_often_as_large_ones(claims):
    X, y, _ = claims(30_000)
    groups = np.concatenate([np.arange(3000), 3000 + np.arange(27_000) // 90])
    model = fit(X, y, groups=groups, constraints=["recall:yes >= 0.9"], confidence=0.9)
    held = np.unique(groups[model.held_out_rows_])
    eligible = np.unique(groups[y == "yes"])
    assert np.mean(held < 3000) == pytest.approx(np.mean(eligible < 3000), abs=0.04)
    assert model.terms_[0].rows.sum() == np.count_nonzero(~np.isin(groups, held))
    assert model.search_.held_out_groups == len(held)


def test_confidence_refuses_weights_that_differ_within_the_class(claims):
    X, y, _ = claims(10_000)
    with pytest.raises(ValueError, match="sample_weight differs among the rows of class 'yes'"):
        fit(X, y, 1 + X["flag"].to_numpy(), constraints=["recall:yes >= 0.9"], confidence=0.9)


@pytest.mark.parametrize("seed", range(3))
def test_features_of_a_few_large_groups_do_not_enter(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    groups = rng.integers(40, size=30_000)
    X = pd.DataFrame(rng.normal(size=(40, 8))[groups]).add_prefix("site").assign(x=rng.normal(size=30_000))
    y = rng.random(30_000) < 1 / (1 + np.exp(-X["x"] - rng.normal(size=40)[groups]))
    selected = fit(X, y, groups=groups).selected_features_
    monkeypatch.setattr(constants, "LEAST_ENTRY_NATS", np.inf)
    assert selected == fit(X, y, groups=groups).selected_features_


def test_bin_options_hold_after_the_refit(claims):
    X, y, _ = claims(30_000)
    X.loc[(y == "yes") & (X["noise"] > 1.5), "b"] = -999
    model = fit(X, y, max_bins=4, pairs=[("a", "c")], monotone={"b": "increasing"}, special_values=[-999])
    along = pd.concat([X[:1]] * 50).assign(b=np.linspace(-3, 3, 50))
    assert max(len(bins) - len(bins.special) - 1 for term in model.terms_ for bins in term.bins) <= 4
    assert (np.diff(model.predict_proba(along)[:, 1]) >= 0).all()
    assert model.predict_proba(X[X["b"] == -999])[:, 1].mean() > 0.97


@pytest.mark.filterwarnings("ignore:.*copies")
@pytest.mark.parametrize("n_copies", [2, 5, 30])
def test_copied_rows_do_not_judge_each_other(n_copies):
    X, y = shops(90_000 // n_copies, 1)
    rows = np.repeat(np.arange(len(y)), np.where(y, n_copies, 1))
    X = X[["x", "seat"]].assign(z=np.random.default_rng(0).normal(size=len(y)))
    assert "seat" not in fit(X.iloc[rows], y[rows], categorical=["seat"]).selected_features_


def test_a_splitter_is_shown_every_row_in_memory(claims):
    X, y, _ = claims(6000)
    seen = []

    class Spy(KFold):
        def split(self, X, y, groups):
            seen.append(len(X))
            return super().split(X, y, groups)

    fit(X, y, cv=Spy(3))
    assert seen == [6000]


def test_a_row_counter_is_recognised(claims):
    X, y, _ = claims(10_000)
    with pytest.warns(UserWarning, match="'n' looks like a row counter"):
        fit(X.assign(n=np.arange(10_000)), y)


def test_too_many_levels_are_left_out_with_a_warning(claims, monkeypatch):
    monkeypatch.setattr(constants, "MOST_LEVELS", 500)
    X, y, _ = claims(20_000)
    with pytest.warns(UserWarning, match="'who' has more than 500 levels"):
        model = fit(X.assign(who=pd.Categorical([f"p{i}" for i in range(20_000)])), y)
    assert len(model.model_.schema.levels[-1]) < 5000


def test_an_error_gives_a_position_in_the_whole_table(claims):
    X, y, _ = claims(20_000)
    y[15_000] = None
    with pytest.raises(ValueError, match=r"missing labels .* 15000"):
        fit(X, y)


def test_a_bad_cell_is_named_by_its_position_in_the_whole_table(claims, monkeypatch):
    monkeypatch.setattr(constants, "MOST_LEVELS", 500)
    X, y, _ = claims(20_000)
    X = X.astype({"a": object})
    X.loc[15_003, "a"] = "high"
    with pytest.raises(ValueError, match=r"'a'.*'high'.* position 15003"):
        fit(X, y)


def test_arrays_and_a_saved_model(claims, tmp_path):
    X, y, _ = claims(10_000)
    model, on_array = fit(X, y), fit(X.to_numpy(), y.to_numpy())
    model.save(tmp_path / "model.json")
    assert np.array_equal(on_array.predict_proba(X.to_numpy()), model.predict_proba(X))
    assert np.array_equal(snb.load(tmp_path / "model.json").predict_proba(X), model.predict_proba(X))


def test_a_table_without_signal_gives_the_prior(claims):
    X, y, _ = claims(10_000)
    with pytest.warns(UserWarning, match="no feature predicts"):
        model = fit(X[["flag"]].assign(one=1.0), y)
    assert model.predict_proba(X[:1].assign(one=1.0))[0, 1] == pytest.approx(np.mean(y == "yes"), abs=1e-4)
