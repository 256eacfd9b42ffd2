"""Bins with special values and with groups of levels, through every reader of a model."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import snb
from snb._model.terms import Bins, Term
from snb.export._file.fields import Field
from snb.export._file.models import read_naive_bayes, write_naive_bayes

ROWS = pd.DataFrame(
    {"x": [-999, -1, 0, 0.5, 7, 7.5, np.nan, -998], "c": ["a", "b", "c, d", "e", None, "a", "b", "c, d"]}
)
X_BINS, C_BINS = [3, 0, 0, 1, 4, 2, 5, 0], [1, 0, 1, 2, 2, 1, 0, 1]


@pytest.fixture
def model():
    fitted = snb.NaiveBayes(discretize=True).fit(ROWS, [0, 1] * 4)
    x = Bins(np.array([0.0, 1.0]), special=(-999.0, 7.0))
    c = Bins(levels=("a", "b", "c, d", "e"), groups=(1, 0, 1, -1))
    random = np.random.default_rng(0)
    terms = [
        Term(names, bins, np.ones(list(map(len, bins)), int), random.uniform(size=(*map(len, bins), 2)))
        for names, bins in [(("x",), (x,)), (("c",), (c,)), (("x", "c"), (x, c))]
    ]
    fitted.model_ = replace(fitted.model_, terms=tuple(terms))
    return fitted


def test_labels(model):
    x, c = model.terms_[2].bins
    assert x.labels == ["<= 0", "(0, 1]", "> 1", "= -999", "= 7", "(missing)"]
    assert c.labels == ["b", "a, 'c, d'", "(missing)"]
    assert len(model.evidence()) == 1 + 6 + 3 + 18


def test_prediction_and_the_model_file(model, tmp_path):
    x, c, pair = (term.scores for term in model.terms_)
    expected = softmax(x[X_BINS] + c[C_BINS] + pair[X_BINS, C_BINS], axis=1)
    model.save(tmp_path / "m.json")
    np.testing.assert_allclose(model.predict_proba(ROWS), expected, rtol=1e-12)
    np.testing.assert_allclose(snb.load(tmp_path / "m.json").predict_proba(ROWS), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("axis", "key", "value"),
    [
        (0, "special", [7, -999]),
        (0, "special", [1, "nan"]),
        (0, "groups", [0]),
        (1, "special", [1]),
        (1, "groups", [0, 1]),
        (1, "groups", [1, 1, 1, 1]),
        (1, "groups", [0, 1, 1, -2]),
    ],
)
def test_altered_bins_are_refused(model, axis, key, value):
    section = json.loads(json.dumps(write_naive_bayes(model.model_)))
    section["terms"][2]["bins"][axis][key] = value
    with pytest.raises(ValueError, match=rf"bins\[{axis}\].{key} must be"):
        read_naive_bayes(Field(section), model.model_.schema)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_r_script(model, tmp_path):
    ROWS.to_csv(tmp_path / "rows.csv", index=False)
    use = 'cat(sprintf("%.17g", snb_predict(read.csv("rows.csv"), "raw")[, 2]))\n'
    (tmp_path / "m.R").write_text(snb.export.to_r(model) + use)
    printed = subprocess.run(["Rscript", "m.R"], cwd=tmp_path, capture_output=True, check=True).stdout
    np.testing.assert_allclose(list(map(float, printed.split())), model.predict_proba(ROWS)[:, 1], rtol=1e-12)
