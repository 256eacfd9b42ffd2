"""Models that R saved. saved/make.R makes them, and R's posteriors, with the real packages."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import snb
from snb import r
from support import paper_data

pytest.importorskip("rdata")

SAVED = Path(__file__).parent / "saved"
EXPECTED = json.loads((SAVED / "expected.json").read_text(encoding="utf-8"))
NEW = pd.DataFrame(EXPECTED["new"])


def load(model, mdlp=None):
    return r.load_model(SAVED / f"{model}.rds", mdlp and SAVED / f"{mdlp}.rds")


def assert_as_in_r(model, name):
    expected = EXPECTED["posteriors"][name]
    ours = pd.DataFrame(model.predict_proba(NEW), columns=model.classes_)[expected["levels"]]
    np.testing.assert_allclose(ours, expected["raw"], rtol=0, atol=1e-12)
    assert model.predict(NEW).tolist() == expected["class"]


@pytest.mark.parametrize(
    ("name", "mdlp"),
    [
        ("mixed", None),
        ("formula", None),
        ("prior", None),
        ("binned", "mdlp"),
        ("intervals", "mdlp"),
        ("fewer_bins", "mdlp"),
    ],
)
def test_a_loaded_model_predicts_as_r_does_and_can_be_saved(name, mdlp, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        model = load(name, mdlp)
    assert type(model) is snb.NaiveBayes
    assert_as_in_r(model, name)
    model.save(tmp_path / "model.json")
    assert_as_in_r(snb.load(tmp_path / "model.json"), name)


@pytest.mark.parametrize("name", ["integers", "some_integers"])
def test_bins_left_as_integers_stay_gaussian_with_a_warning(name):
    with pytest.warns(UserWarning, match="bin numbers of 'noise', 'age', 'income' as Gaussian"):
        model = load(name, "mdlp")
    assert_as_in_r(model, name)


def test_one_workspace_can_hold_both():
    assert_as_in_r(r.load_model(SAVED / "workspace.RData", SAVED / "workspace.RData"), "binned")


@pytest.mark.parametrize("mdlp", ["unsorted_mdlp", "matrix_mdlp"])
def test_cuts_out_of_order_are_sorted(mdlp):
    rows = pd.DataFrame({"x": [0, 0.1, 1, 1.1, 2, 2.1]})
    assert load("unsorted", mdlp).predict(rows).tolist() == list("001122")


def test_a_model_of_a_contingency_table():
    row = pd.DataFrame({"Class": ["1st"], "Sex": [None], "Age": [None]})
    np.testing.assert_allclose(load("table").predict_proba(row), [[122 / 325, 203 / 325]])


def test_empty_classes_go_and_factor_order_breaks_ties():
    model = load("gaps")
    rows = pd.DataFrame({"x": [None, "v"], "z": ["p", None]})
    assert model.classes_.tolist() == ["a", "b"]
    assert model.predict(rows).tolist() == ["b", "a"]
    np.testing.assert_allclose(model.predict_proba(rows)[:, 0], [0.5, 0.5 / 0.501])


def test_dates_match_the_levels_that_r_made_of_them():
    rows = pd.DataFrame({"day": pd.to_datetime(["2020-01-02", "2020-01-01"])})
    assert load("dates").predict(rows).tolist() == ["b", "a"]


def test_bins_without_their_cuts_get_a_warning():
    with pytest.warns(UserWarning, match="give the mdlp result too"):
        load("unsorted")


@pytest.mark.parametrize(
    ("model", "mdlp", "words"),
    [
        (
            "mdlp",
            "binned",
            "holds an mdlp result, not an e1071 naiveBayes model; give the naiveBayes model first",
        ),
        ("binned", "binned", "class 'naiveBayes', not an mdlp result"),
        ("new", None, "new.rds holds an object of class 'data.frame'"),
        ("binned", "unsorted_mdlp", "not fitted on the bins of any column"),
        ("mixed", "mdlp", "not fitted on the bins of any column"),
        ("lone_value", None, "column 'x' has no mean or standard deviation in class 'b'"),
        ("gaps", "unsorted_mdlp", "column 'x' has the levels 'u', 'v'"),
    ],
)
def test_wrong_files_are_named(model, mdlp, words):
    with pytest.raises(ValueError, match=words):
        load(model, mdlp)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut.rds").write_bytes((SAVED / "mixed.rds").read_bytes()[:300])
    with pytest.raises(ValueError, match=r"cut\.rds.*(truncated|damaged|cut short)"):
        r.load_model(tmp_path / "cut.rds")
    with pytest.raises(ValueError, match="not a file written by R"):
        r.load_model(SAVED / "expected.json")


def test_the_iris_model_gives_its_posteriors():
    inputs = paper_data.folder().parent / "inputs"
    if not (inputs / "iris_posteriors.csv").is_file():
        pytest.skip("there is no inputs folder beside SNB_DATA")
    model = r.load_model(inputs / "iris_naiveBayes.rds", mdlp=inputs / "iris_mdlp.rds")
    table = pd.read_csv(inputs / "iris_posteriors.csv")
    np.testing.assert_allclose(model.predict_proba(table), table[model.classes_], rtol=0, atol=1e-12)
