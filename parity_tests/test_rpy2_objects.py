"""R's own objects as arguments. Only base R and e1071 are needed."""

import contextlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import snb
from parity_tests.suite import CLOSE
from snb import r
from snb._data.frames import native

FRAME = """data.frame(
  f = factor(c("lo", NA, "hi", "lo"), c("lo", "unused", "hi"), ordered = TRUE), i = c(1L, NA, 3L, 4L),
  l = c(TRUE, NA, FALSE, TRUE), d = c(0.5, NA, NaN, Inf), s = c("NA", NA, "C\\u00e1diz", ""),
  day = as.Date("2020-01-02") + c(0, NA, 1, 2), span = as.difftime(c(1, NA, 2, 3), units = "mins"),
  gap = addNA(factor(c("b", NA, "a", "a"))), row.names = c("w", "x", "y", "z")
)"""


@pytest.fixture
def R(live_r):
    run = live_r(["e1071"]).r
    return lambda code: run(f"({{ {code} }})")  # the brackets make an assignment give its value


@pytest.mark.parametrize("rules", ["default", "pandas"])
def test_rpy2_frames_keep_order_and_na(R, rules):
    from rpy2.robjects import default_converter, pandas2ri

    given = R(FRAME)
    with (
        (default_converter + pandas2ri.converter).context() if rules == "pandas" else contextlib.nullcontext()
    ):
        frame = native(given)
    assert frame.index.tolist() == list("wxyz")
    assert frame.loc["x"].isna().all() and frame.loc[["w", "z"]].notna().all().all()
    assert frame["f"].cat.ordered and frame["f"].cat.categories.tolist() == ["lo", "unused", "hi"]
    assert frame.loc["y"].drop("d").tolist() == [
        "hi", 3, False, "Cádiz", pd.Timestamp("2020-01-03"), pd.Timedelta(minutes=2), "a",
    ]  # fmt: skip


def test_rpy2_matrices_and_matrix_columns(R):
    np.testing.assert_array_equal(native(R("matrix(c(1:5, NA), 2)")), [[1, 3, 5], [2, 4, np.nan]])
    assert native(R("cbind(a = c('u', 'v'), b = c('w', 'x'))")).to_dict("list") == {
        "a": ["u", "v"],
        "b": ["w", "x"],
    }
    frame = native(R("d <- data.frame(k = 1:2); d$m <- matrix(1:4, 2); d$z <- scale(1:2); d"))
    assert frame.columns.tolist() == ["k", "m.1", "m.2", "z"] and frame["m.2"].tolist() == [3, 4]
    with pytest.raises(ValueError, match="column 'v' is an R list"):
        native(R("data.frame(v = I(list(1, 2)))"))
    with pytest.raises(ValueError, match="class 'function'"):
        r.entropy(R("sum"))


@pytest.mark.parametrize("items", ["USArrests", "unname(as.matrix(USArrests))"])
def test_rpy2_dist_and_hclust(R, items):
    d = R(f"d <- dist({items})")
    theirs, ours = R("tree <- hclust(d, 'average')"), r.hclust(d, R("'average'"))
    np.testing.assert_array_equal(ours.merge, native(theirs)["merge"])
    assert ours.labels == (list(R("tree$labels")) if items == "USArrests" else None)
    assert r.cutree(theirs, k=R("4L")).tolist() == list(R("cutree(tree, 4)"))
    np.testing.assert_array_equal(
        r.cutree(theirs, R("NULL"), R("c(30, 60)")), native(R("unname(cutree(tree, h = c(30, 60)))"))
    )


def test_rpy2_arguments_of_the_information_functions(R):
    given = R("data.frame(a = c(1L, 1L, NA, 2L, 2L), b = c(T, NA, T, F, T), c = c(1, 2, 2, 1, 1))")
    plain = {"a": [1, 1, None, 2, 2], "b": [1, None, 1, 0, 1], "c": [1, 2, 2, 1, 1]}
    for function in (r.entropy, r.multiinformation, r.interinformation, r.condentropy):
        assert function(given, method=R("'mm'")) == function(plain, method="mm")
    assert r.mutinformation(given, R("NULL")).equals(r.mutinformation(plain))
    assert r.condinformation(*given) == r.condinformation(*plain.values())
    assert r.discretize(given, R("'equalwidth'"), R("2")).equals(r.discretize(plain, "equalwidth", 2))
    assert r.natstobits(R("2")) == r.natstobits(2)
    assert r.set_seed(R("7")).runif(2).tolist() == list(R("set.seed(7); runif(2)"))
    assert (
        r.mdlp(R("iris")).cutp[2].tolist()
        == r.cut_points(R("iris[[3]]"), R("iris[[5]]")).tolist()
        == [2.45, 4.75]
    )


def test_rpy2_data_and_models_in_naive_bayes(R):
    R("x <- cbind(airquality[1:4], day = factor(airquality$Day %% 3, 2:0))")
    x = R("x <- transform(x, hot = ifelse(Solar.R > 200, Temp > 80, NA))")
    y = R("y <- factor(month.name[airquality$Month], month.name[5:9])")
    fitted = R("model <- e1071::naiveBayes(x, y, laplace = 1)")
    expected = native(R("predict(model, x, type = 'raw')"))
    raw = r.naive_bayes(x, y, R("1")).predict(x, R("'raw'"))
    pd.testing.assert_frame_equal(
        raw, expected, check_exact=False, rtol=0, atol=CLOSE, check_index_type=False
    )
    pytest.importorskip("rdata")
    for model in (snb.NaiveBayes(laplace=1).fit(x, y), r.load_model(fitted)):
        np.testing.assert_allclose(model.predict_proba(x), expected[model.classes_], rtol=0, atol=CLOSE)
        assert model.score(x, y) == pytest.approx(R("mean(predict(model, x) == y)")[0])


def test_rpy2_data_in_the_estimators(R):
    x, y = R("iris[1:4]"), R("iris$Species")
    X, labels = native(x), native(y)
    for kind in (snb.SparseNB, snb.SparseNBCV):
        model = kind(random_state=1).fit(x, y)
        np.testing.assert_array_equal(
            model.predict_proba(x), kind(random_state=1).fit(X, labels).predict_proba(X)
        )
        assert model.transform(x).equals(X[model.selected_features_])
    assert snb.MDLPDiscretizer().fit_transform(x, y).equals(snb.MDLPDiscretizer().fit_transform(X, labels))
    folds = [
        snb.evaluate(snb.NaiveBayes(), *data, runs=1, folds=3)["accuracy"] for data in ((x, y), (X, labels))
    ]
    assert folds[0].equals(folds[1])


def test_rpy2_is_not_imported_for_other_data():
    code = "import sys; from snb import r; r.discretize([1, 2]); sys.exit('rpy2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
