import json

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

import snb
from snb._cli import main
from snb.export._file.envelope import checksum


def round_trip(model, tmp_path):
    model.save(tmp_path / "model.json")
    return snb.load(tmp_path / "model.json")


def test_a_sparse_model_opens_whole(loans, tmp_path):
    X, y = loans
    floors = ["accuracy > 0.5", snb.Constraint("recall", 0.5, label="bad")]
    model = snb.SparseNB(constraints=floors, n_cuts=(0.5, 0.99), random_state=0).fit(X, y)
    loaded = round_trip(model, tmp_path)
    assert loaded.get_params() == model.get_params()
    assert loaded.summary() == model.summary()
    pd.testing.assert_frame_equal(loaded.candidates_, model.candidates_, check_exact=True)
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    np.testing.assert_array_equal(loaded.dependence_, model.dependence_)
    np.testing.assert_array_equal(loaded.tree_.to_scipy(), model.tree_.to_scipy())


def test_the_other_estimators_open_whole(loans, tmp_path):
    X, y = loans
    X = X.assign(band=pd.cut(X["age"], 3))
    bayes, bins = snb.NaiveBayes(laplace=1).fit(X, y == "good"), snb.MDLPDiscretizer().fit(X, y)
    np.testing.assert_array_equal(round_trip(bayes, tmp_path).predict_proba(X), bayes.predict_proba(X))
    assert round_trip(bayes, tmp_path).predict(X).dtype == bool
    pd.testing.assert_frame_equal(round_trip(bins, tmp_path).transform(X), bins.transform(X))


def test_a_callable_is_left_out_and_only_a_new_fit_misses_it(loans, tmp_path):
    def agreement(y_true, y_pred):
        return np.mean(y_true == y_pred)

    X, y = loans
    model = snb.SparseNB(scoring=agreement, random_state=0).fit(X, y)
    loaded = round_trip(model, tmp_path)
    assert loaded.predict(X).tolist() == model.predict(X).tolist()
    with pytest.raises(ValueError, match="agreement was not saved"):
        loaded.fit(X, y)


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def resigned(change):
    def spoil(text):
        document = json.loads(text)
        change(document)
        return json.dumps(document | {"sha256": checksum(document)})

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[1]", "not an snb model"),
        (lambda text: text.replace("good", "fine"), "edited or damaged"),
        (
            lambda text: text.replace('"format_version":2', '"format_version":99'),
            "version 99, newer .* upgrade",
        ),
        (lambda text: "[" * 100_000, "nested too deeply"),
        (resigned(lambda d: d["params"].update(scoring=nested(500))), "params.scoring .* nested too deeply"),
        (resigned(lambda d: d.update(format_version=True)), "format_version must be"),
        (resigned(lambda d: d.update(estimator="os.system")), "estimator must be one of .* not 'os.system'"),
        (resigned(lambda d: d["params"].update(colour=1)), "SparseNB has no option 'colour'"),
        (resigned(lambda d: d.pop("model")), "model is missing"),
        (resigned(lambda d: d["model"]["terms"][0].update(features=["x"])), "must be the name of a column"),
        (resigned(lambda d: d["model"]["terms"][0].update(weight=-1)), r"model.terms\[0\].weight must be"),
        (
            resigned(lambda d: d["model"]["terms"].append(d["model"]["terms"][0])),
            "terms of different features",
        ),
        (resigned(lambda d: d.update(model={"size": 2**50, "packed": ""})), "GB of memory"),
        (resigned(lambda d: d.update(model={"size": 9, "packed": "e30="})), "packed data is damaged"),
        (
            resigned(lambda d: d["diagnostics"]["tree"]["merge"]["values"].__setitem__(0, 99)),
            "tree is not whole",
        ),
    ],
)
def test_a_spoilt_file_gets_a_clear_error(loans, tmp_path, spoil, message):
    path = tmp_path / "model.json"
    snb.SparseNB(random_state=0).fit(*loans).save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=rf"model\.json.*{message}"):
        snb.load(path)


def test_reformatting_is_not_an_edit(loans, tmp_path):
    model, path = snb.SparseNB(random_state=0).fit(*loans), tmp_path / "model.json"
    model.save(path)
    text = json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True, ensure_ascii=False)
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert snb.load(path).summary() == model.summary()


def test_an_unfitted_model_writes_nothing(tmp_path):
    with pytest.raises(NotFittedError):
        snb.SparseNB().save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_a_lasso_opens_whole(loans, tmp_path):
    X, y = loans
    model = snb.baselines.Lasso(penalty=0.01).fit(X, y.astype(pd.CategoricalDtype(["good", "bad"])))
    loaded = round_trip(model, tmp_path)
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    assert loaded.selected_features_ == model.selected_features_
    assert loaded.penalty_ == 0.01


@pytest.mark.filterwarnings("ignore:column 'patient'")
@pytest.mark.parametrize("kind", [snb.SparseNBCV, snb.baselines.Boruta, snb.baselines.Lasso])
def test_without_diagnostics_a_model_predicts_the_same_and_keeps_no_unused_level(kind, loans, tmp_path):
    X, y = loans
    X = X.assign(patient=[f"secret{i}" for i in range(len(X))])
    model, path = kind(random_state=0).fit(X, y), tmp_path / "model.json"
    model.save(path)
    assert "secret" in path.read_text()
    model.save(path, diagnostics=False)
    assert "secret" not in path.read_text()
    for data in (X, X.to_numpy()):
        np.testing.assert_array_equal(snb.load(path).predict_proba(data), model.predict_proba(X))


def test_without_diagnostics_a_model_explains_itself_and_says_what_it_lacks(loans, tmp_path):
    model = snb.SparseNB(random_state=0).fit(*loans)
    model.save(tmp_path / "small.json", diagnostics=False)
    loaded = round_trip(snb.load(tmp_path / "small.json"), tmp_path)
    pd.testing.assert_frame_equal(loaded.evidence(), model.evidence())
    pd.testing.assert_frame_equal(loaded.explain(loans[0]), model.explain(loans[0]))
    assert loaded.summary().partition("Evidence")[2] == model.summary().partition("Evidence")[2]
    assert snb.export.to_r(loaded) == snb.export.to_r(model)
    for name in ("candidates_", "dependence_", "tree_", "keep_probability_", "validation_rows_"):
        with pytest.raises(AttributeError, match="saved without diagnostics"):
            getattr(loaded, name)
    with pytest.raises(ValueError, match="saved without diagnostics"):
        snb.plot.heatmap(loaded)
    assert loaded.fit(*loans).summary() == model.summary()


def test_the_command_saves_without_diagnostics(tmp_path):
    assert main(["fit", "--example", "iris", "--no-diagnostics", "-o", str(tmp_path / "model.json")]) == 0
    assert not hasattr(snb.load(tmp_path / "model.json"), "search_")


def test_a_model_that_uses_all_of_5000_features_is_under_a_megabyte(tmp_path):
    X, y = snb.datasets.make_blocks(500, 5000, random_state=0)
    model, path = snb.NaiveBayes(discretize=True).fit(X, y), tmp_path / "model.json"
    model.save(path, diagnostics=False)
    assert path.stat().st_size < 1e6
    pd.testing.assert_frame_equal(snb.load(path).evidence(), model.evidence(), check_exact=True)
