"""Special values in single and double precision, and codes that training never saw."""

import shutil
import sqlite3
import subprocess
import warnings
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import snb


def fitted(code, dtype, codes):
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=900)
    X = pd.DataFrame({"x": np.choose(kind, [rng.normal(size=900), code, np.nan])}, dtype=dtype)
    y = rng.random(900) < np.array([0.5, 0.9, 0.1])[kind]
    return snb.SparseNBCV(max_bins=3, special_values=codes, random_state=0).fit(X, y)


@pytest.fixture(scope="module", params=[np.float32, np.float64])
def model(request):
    return fitted(-999.9, request.param, [-999.9, -7.7])


ROWS = pd.DataFrame({"x": [-999.9, float(np.float32(-999.9)), -7.7, float(np.float32(-7.7)), np.nan, 0]})


def test_a_code_and_its_rounding_score_alike_without_a_warning(model):
    with warnings.catch_warnings(action="error"):
        p = model.predict_proba(ROWS)[:, 1]
    np.testing.assert_allclose(p, [0.9, 0.9, 0.1, 0.1, 0.1, 0.5], atol=0.06)
    np.testing.assert_array_equal(p[:5], p[[0, 0, 4, 4, 4]])


def test_a_code_has_one_line_and_an_unseen_one_shares_that_of_missing_values(model, tmp_path):
    model.save(tmp_path / "m.json")
    card = snb.load(tmp_path / "m.json").scorecard()
    assert card["bin"].tolist()[2:] == ["= -999.9", "(missing), -7.7"]
    assert "(missing), -7.7" in model.summary()
    assert model.reasons(ROWS)["reason_1"][2] == "x is missing (or -7.7)"


def test_sql_agrees(model):
    pytest.importorskip("sqlglot")
    with closing(sqlite3.connect(":memory:")) as database:
        ROWS.to_sql("data", database)
        result = pd.read_sql(snb.export.to_sql(model, "data", "sqlite"), database)
    np.testing.assert_allclose(result.iloc[:, -1], model.predict_proba(ROWS)[:, 1], rtol=1e-12)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_agrees(model, tmp_path):
    ROWS.to_csv(tmp_path / "rows.csv")
    use = 'cat(sprintf("%.17g", snb_predict(read.csv("rows.csv"), "raw")[, 2]))\n'
    (tmp_path / "m.R").write_text(snb.export.to_r(model) + use)
    printed = subprocess.run(["Rscript", "m.R"], cwd=tmp_path, capture_output=True, check=True).stdout
    np.testing.assert_allclose(list(map(float, printed.split())), model.predict_proba(ROWS)[:, 1], rtol=1e-12)


def test_a_rounding_that_could_be_a_real_value_draws_a_warning():
    message = "column 'x', 100000000 is taken for the special value 99999999"
    with warnings.catch_warnings(action="error"):
        model = fitted(99999999, np.float64, [99999999])
        exact = model.predict_proba(pd.DataFrame({"x": [99999999]}))
    for dtype in (np.float32, np.float64):
        with pytest.warns(UserWarning, match=message):
            np.testing.assert_array_equal(model.predict_proba(pd.DataFrame({"x": [1e8]}, dtype=dtype)), exact)
    with pytest.warns(UserWarning, match=message):
        snb.export.to_r(model)
    with pytest.warns(UserWarning, match=message):
        fitted(1e8, np.float64, [99999999])


def test_a_listed_rounding_is_a_code_of_its_own():
    with warnings.catch_warnings(action="error"):
        model = fitted(1e8, np.float64, [99999999, 1e8])
    assert model.terms_[0].bins[0].labels[1:] == ["= 100000000", "(missing), 99999999"]


def test_a_code_may_be_given_in_single_precision():
    assert fitted(-999.9, np.float64, np.float32([-999.9])).terms_[0].bins[0].special == (-999.9,)


@pytest.mark.parametrize("levels", [["-8", "a"], [-8, 1]])
def test_a_code_among_levels_draws_a_warning(levels):
    X = pd.DataFrame({"c": pd.Categorical(levels * 30)})
    with pytest.warns(UserWarning, match="-8.* ordinary level of the categorical column 'c'"):
        snb.SparseNBCV(special_values=[-8], random_state=0).fit(X, [0, 1] * 30)
