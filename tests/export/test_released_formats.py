"""Model files of every released format version open whole. The fixtures are never regenerated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import snb
from snb._model.importance import bin_shares

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "format_1"
EXPECTED = json.loads((VERSION_1 / "expected.json").read_text(encoding="utf-8"))  # given before saving
ROWS = pd.DataFrame(EXPECTED["rows"])


@pytest.mark.parametrize("name", EXPECTED["classifiers"])
def test_a_version_1_classifier_predicts_as_it_did(name):
    model, expected = snb.load(VERSION_1 / f"{name}.json"), EXPECTED["classifiers"][name]
    assert type(model).__name__ == name
    assert model.predict(ROWS).tolist() == expected["classes"]
    np.testing.assert_allclose(model.predict_proba(ROWS), expected["probabilities"], rtol=0, atol=1e-12)


def test_version_1_diagnostics_are_whole():
    sparse, cv = (snb.load(VERSION_1 / f"{name}.json") for name in ("SparseNB", "SparseNBCV"))
    assert sparse.constraints == [snb.Constraint("recall", 0.7, label="bad")]
    assert sparse.candidates_["score"].tolist() == EXPECTED["candidate_scores"]
    assert sparse.dependence_.tolist() == EXPECTED["dependence"]
    assert sparse.tree_.merge.tolist() == EXPECTED["merge"]
    assert cv.path_["log_loss"].tolist() == EXPECTED["path_losses"]
    assert cv.offsets_.tolist() == EXPECTED["offsets"]


def test_a_version_1_discretizer_keeps_its_cuts():
    cuts = snb.load(VERSION_1 / "MDLPDiscretizer.json").cut_points_
    assert [None if points is None else points.tolist() for points in cuts] == EXPECTED["cuts"]


def assert_predicts_as_recorded(folder, name):
    recorded = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    model, rows = snb.load(folder / f"{name}.json"), pd.DataFrame(recorded["rows"])
    expected = recorded["classifiers"][name]
    assert model.predict(rows).tolist() == expected["classes"]
    np.testing.assert_allclose(model.predict_proba(rows), expected["probabilities"], rtol=0, atol=1e-12)


UNSORTED = VERSION_1.with_name("format_1_unsorted")  # three classes, whose factor order is mid, low, high


@pytest.mark.parametrize("name", ["gaussian", "weighted", "tie"])
def test_a_version_1_model_keeps_the_order_of_its_classes(name):
    assert_predicts_as_recorded(UNSORTED, name)


@pytest.mark.parametrize("name", EXPECTED["classifiers"])
def test_a_version_1_model_has_no_row_counts_even_when_saved_again(name, tmp_path):
    old = snb.load(VERSION_1 / f"{name}.json")
    old.save(tmp_path / "new.json")
    new = snb.load(tmp_path / "new.json")
    assert [term.rows for term in new.terms_] == [None] * len(old.terms_)
    assert new.evidence()["rows"].isna().all()
    np.testing.assert_array_equal(new.predict_proba(ROWS), old.predict_proba(ROWS))


def test_a_version_1_summary_says_that_it_estimates_the_rows():
    assert "shares are estimated" in snb.load(VERSION_1 / "SparseNBCV.json").summary()


def test_a_version_1_importance_counts_missing_values_that_are_evidence():
    term = snb.load(VERSION_1 / "SparseNBCV.json").terms_[0]
    shares = bin_shares(term, np.array([0.4, 0.6]))
    assert shares[-1] == pytest.approx(term.probabilities[-1] @ [0.4, 0.6])


VERSION_2 = VERSION_1.with_name("format_2")  # with dates, pairs, special values, grouped levels and weights


@pytest.mark.parametrize("name", ["card", "pairs", "paper", "plain"])
def test_a_version_2_classifier_predicts_as_it_did(name):
    assert_predicts_as_recorded(VERSION_2, name)
