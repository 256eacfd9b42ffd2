"""Exported scripts, run by Rscript in an ASCII and a UTF-8 locale, against the models that they came from."""

import json
import os
import re
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import snb
from parity_tests.suite import CLOSE, R_REFERENCE
from snb import r
from snb._cli import main
from snb._data.levels import level_text, match_levels
from snb.export import _r_literals
from support import paper_data
from support.r_json import to_json

pytestmark = pytest.mark.filterwarnings("ignore:.* has a level unseen in training")

RUNNER = """
args <- commandArgs(trailingOnly = TRUE)
source(args[1])
options(warn = 2)
new <- from_json(jsonlite::read_json("new.json"))
new <- structure(unname(new$columns), names = unlist(new$names), class = "data.frame",
                 row.names = seq_along(new$columns[[1]]))
source("model.R")
unseen <- function(w) if (grepl("level unseen", conditionMessage(w))) invokeRestart("muffleWarning")
answer <- withCallingHandlers(eval(str2expression(args[2])), warning = unseen)
writeLines(to_json(answer), "answer.json", useBytes = TRUE)
"""
PREDICTIONS = (
    "classes <- predict(snb_model, new);"
    "answer <- list(levels = levels(classes), class = as.integer(classes),"
    "raw = predict(snb_model, new, type = 'raw'));"
    "if (exists('snb_naive_bayes')) { library(e1071); bins <- snb_bins(new);"
    "answer$e1071 <- list(class = as.integer(predict(snb_naive_bayes, bins)),"
    "raw = predict(snb_naive_bayes, bins, type = 'raw')) }; answer"
)


@pytest.fixture
def in_r(live_r, tmp_path):
    """`in_r(model, new, code)` is the value of R code that sees the exported model and the rows `new`."""
    live_r(["e1071"])

    def run(model, new, code, locale="C.UTF-8"):
        if model is not None:
            r.export_model(model, tmp_path / "model.R")
        columns = [column.infer_objects() for _, column in new.items()]
        (tmp_path / "new.json").write_text(to_json({"names": list(map(str, new)), "columns": columns}))
        (tmp_path / "runner.R").write_text(RUNNER)
        command = ["Rscript", "runner.R", R_REFERENCE / "record.R", code]
        environment = os.environ | {"LC_ALL": locale}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return json.loads((tmp_path / "answer.json").read_text(encoding="utf-8"))

    return run


def assert_same(answer, model, new, *, plain):
    shown = [answer["levels"].index(level_text(label)) for label in model.classes_.tolist()]
    assert ("e1071" in answer) == plain
    for side in [answer, answer["e1071"]] if plain else [answer]:
        classes = [answer["levels"][code - 1] for code in side["class"]]
        assert classes == [level_text(label) for label in model.predict(new).tolist()]
        np.testing.assert_allclose(
            np.array(side["raw"])[:, shown], model.predict_proba(new), rtol=0, atol=CLOSE
        )


def spoiled(X):
    """A tenth of the values missing, and a twentieth of the levels unseen."""
    rng, X = np.random.RandomState(0), X.copy()
    for name in X.select_dtypes(exclude=["number", "bool"]):
        X[name] = (
            X[name].astype(object).map(level_text, na_action="ignore").mask(rng.rand(len(X)) < 0.05, "new")
        )
    return X.astype(dict.fromkeys(X.select_dtypes("bool"), "boolean")).mask(rng.rand(*X.shape) < 0.1)


def mixed():
    rng = np.random.RandomState(1)
    k = rng.randint(3, size=300)
    X = pd.DataFrame({"a": k + rng.randn(300), "b": np.round(rng.randn(300) - k, 1), "constant": 1.0})
    X["gappy"] = X["a"].mask(rng.rand(300) < 0.3 * k) + rng.randn(300)
    X["code"], X["flag"] = pd.Categorical(10 * (k + rng.randint(2, size=300))), rng.rand(300) < (k + 1) / 4
    return X.assign(text=rng.choice(list("xyz"), 300)), pd.Categorical.from_codes(k, ["c", "a", "b"])


@pytest.mark.parametrize("name", ["german", "mushroom"])
def test_export_of_real_data(name, in_r, ledger, tmp_path):
    if not paper_data.available():
        ledger.not_checked("SNB_DATA has no data sets")
    X, y = paper_data.load(name)
    model, new = snb.SparseNB(random_state=1).fit(X, y), spoiled(X)
    model.save(tmp_path / "model.json")
    assert main(["export", str(tmp_path / "model.json"), "-o", str(tmp_path / "model.R")]) == 0
    assert_same(in_r(None, new[model.selected_features_], PREDICTIONS), model, new, plain=True)


@pytest.mark.parametrize("kind", ["gaussian", "binned", "cv", "selective", "weighted", "pair", "empty"])
def test_export_of_each_model(kind, in_r):
    X, y = mixed()
    model = {
        "gaussian": snb.NaiveBayes(laplace=0.5),
        "cv": snb.SparseNBCV(constraints=["recall:a >= 0.8"], random_state=0),
        "selective": snb.baselines.SelectiveNB(),
    }.get(kind, snb.NaiveBayes(discretize=True))
    fitted = model.fit(X, y).model_
    if kind == "weighted":
        terms = [
            replace(term, weight=0.3, probabilities=np.vstack([term.probabilities[:-1], [0.2, 0, 0.7]]))
            for term in fitted.terms
        ]
        model.model_ = replace(
            fitted, terms=terms, intercepts=np.log([2, 3, 5]), offsets=np.array([0, 1.5, -1])
        )
    elif kind == "pair":
        first, second, *_, last = fitted.terms
        table = np.random.RandomState(0).rand(len(first.bins[0]), len(last.bins[0]), 3)
        pair = snb.Term(first.features + last.features, first.bins + last.bins, None, table, 0.5)
        model.model_ = replace(fitted, terms=(second, pair))
    elif kind == "empty":
        model.model_ = replace(fitted, terms=())
    new = spoiled(X).iloc[:, ::-1]
    new.loc[:1, "a"] = [np.inf, -1e300]
    answer = in_r(model, new, PREDICTIONS)
    plain = {"gaussian": True, "binned": True, "selective": "e1071" in answer}.get(kind, False)
    assert_same(answer, model, new, plain=plain)


def test_export_of_one_unnamed_row_with_a_tie(in_r):
    model = snb.NaiveBayes().fit([["u"], ["u"]], pd.Categorical([1, 0], [1, 0]))
    new = pd.DataFrame([["u"]])
    assert_same(in_r(model, new, PREDICTIONS), model, new, plain=True)


def test_export_of_a_discretizer_bins_values_at_the_cuts(in_r):
    X, y = mixed()
    model = snb.MDLPDiscretizer().fit(X, y)
    cuts, new = model.cut_points_[0], spoiled(X)
    new.loc[: 3 * len(cuts) - 1, "a"] = np.r_[cuts, np.nextafter(cuts, np.inf), np.nextafter(cuts, -np.inf)]
    answer = in_r(model, new, "unname(lapply(predict(snb_model, new), as.integer))")
    expected = model.transform(new).apply(lambda column: column.cat.codes + 1)
    np.testing.assert_array_equal(np.nan_to_num(answer).T, expected)


def test_export_numbers_are_exact(in_r, tmp_path):
    rng = np.random.RandomState(2)
    bits = rng.randint(0, 0x7FF0 << 48, size=3000, dtype=np.int64).view(np.float64)
    edges = [5e-324, 1.5e-323, 1e-310, 2.0**-1022, 2.0**53 + 2, 1.7976931348623157e308, -0.05, 1e-5]
    values = np.r_[
        bits, -bits[:99], rng.rand(999), np.round(rng.randn(3000) * 99, 6), np.arange(99) / 97, edges
    ]
    (tmp_path / "model.R").write_text(f"x <- {_r_literals.numbers(values)}")
    np.testing.assert_array_equal(in_r(None, pd.DataFrame({"x": [1]}), "x"), values)


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_export_text_stays_text(locale, in_r, tmp_path):
    texts = [
        '"); stop("run") #',
        "`a`",
        "it's",
        "back\\slash\\",
        "two\nstop('run')\r",
        "Cádiz",
        "名前😀",
        "\x01",
        "NA",
    ]
    texts += ["{x} %s", " ", "\u202e\u2028", "é" * 6000]
    X = pd.DataFrame({name: np.roll(texts * 2, j) for j, name in enumerate(texts)})
    model = snb.NaiveBayes(laplace=1).fit(X, texts * 2)
    assert_same(in_r(model, X, PREDICTIONS, locale), model, X, plain=True)
    assert (tmp_path / "model.R").read_bytes().isascii()


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_export_takes_what_read_csv_gives(locale, in_r, tmp_path):
    X = pd.DataFrame({"año de alta": ["Cádiz", "Lyon"] * 2, "2nd-code": ["01", "02", "02", "02"]})
    model = snb.NaiveBayes().fit(X, list("abab"))
    X.to_csv(tmp_path / "rows.csv", index=False)
    for option in ("", ", check.names = FALSE", ", stringsAsFactors = TRUE"):
        code = f"new <- read.csv('rows.csv'{option}); {PREDICTIONS}"
        assert_same(in_r(model, X, code, locale), model, X, plain=True)


def test_export_matches_levels_as_python_does(in_r):
    levels = [
        [1, 2, 100000],
        [0.5, 1.0],
        [False, True],
        ["1", "01", "2", "x"],
        ["TRUE", "true", "0"],
        ["01", "1.0"],
        ["1", "1.0", "2"],
        ["F", "T"],
        ["A", "T"],
    ]
    values = [[1, 2, 0, 100000], [1.0, 0.5, np.nan, 7.0], [True, False] * 2]
    values += [
        ["1", "01", "1e+05", " 2"],
        ["true", "FALSE", "0x1", "0.50"],
        ["T", "f", "1.00", "02"],
        pd.Categorical(["2", "x", None, "1"]),
    ]
    pairs = [(known, pd.Series(given)) for known in levels for given in values]
    X = pd.DataFrame({f"v{j}": pd.Categorical(known[:1] * 4, known) for j, (known, _) in enumerate(pairs)})
    new = pd.DataFrame({f"v{j}": given for j, (_, given) in enumerate(pairs)})
    answer = in_r(snb.NaiveBayes().fit(X, list("abab")), new, "unname(lapply(snb_bins(new), as.integer))")
    assert np.nan_to_num(answer).tolist() == [(match_levels(v, known, "") + 1).tolist() for known, v in pairs]


def test_export_names_bad_columns(in_r):
    model = snb.NaiveBayes().fit(pd.DataFrame({"age": [1, 2, 3, 5]}), list("aabb"))
    with pytest.raises(RuntimeError, match="lacks columns that the model needs: age"):
        in_r(model, pd.DataFrame({"height": [1]}), PREDICTIONS)
    with pytest.raises(RuntimeError, match="'age' is numeric, but holds 'old' in row 2"):
        in_r(model, pd.DataFrame({"age": ["1", "old"]}), PREDICTIONS)


DAYS = pd.to_datetime(["2024-01-13", "2024-01-15", "2024-01-20", "2024-01-21"])
HOURS = pd.to_timedelta([1, 2, 30, 33], unit="h")
READINGS = {  # a training column, and new values as Python and as R code
    "dates": (DAYS, DAYS, "as.Date('2024-01-13') + c(0, 2, 7, 8)"),
    "times": (DAYS, DAYS[:1], "as.POSIXct('2024-01-13', tz = 'UTC')"),
    "ISO text": (DAYS, ["2024-01-17", "2024-01-17T09:30:00.5", "2024/01/17 10:00", "-", "", None], None),
    "zones": (DAYS, ["2024-01-17T09:30:00+02:00", "2024-01-17 09:30:00 UTC", "2024-01-17T01:00Z"], None),
    "day first": (DAYS.strftime("%d/%m/%Y"), ["01/02/2024", "17/01/2024 1:30 PM", "2024-01-18"], None),
    "month names": (DAYS.strftime("%b %d, %Y"), ["Jan 17, 2024"], None),
    "durations": (HOURS, HOURS, "as.difftime(c(1, 2, 30, 33), units = 'hours')"),
    "durations as text": (HOURS, ["0 days 16:00:00", "15:30", "PT17H", "1 day", "-1 days +23:00:00"], None),
    "whole days": (HOURS, ["P0D", "P1D", "-P2D", "P1DT2H3M4.5S"], None),
    "months": (DAYS, ["2024-01", "2023-12"], None),
    "money": (["$1,000.50", "$900", "$3,000", "$2,800"], ["$1,900.50", "1,950", "($5)", "$-", "n/a"], None),
    "euros": (["1.000,50 €", "900 €", "3.000 €", "2.800 €"], ["1.900,5\u00a0€", "1.950"], None),
    "money for numbers": ([1000, 900, 3000, 2800], ["$1,900.50", "-$3"], None),
    "decimal commas": ([1, 2, 4, 6], ["2,5", "3"], None),
    "dates as levels": (pd.Categorical(DAYS.strftime("%F")), DAYS, "as.Date('2024-01-13') + c(0, 2, 7, 8)"),
    "text for levels that are dates": (pd.Categorical(DAYS), ["2024-01-13T00:00:00", "2024-01-21"], None),
}


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_export_reads_columns_as_python_does(locale, in_r):
    X = pd.DataFrame({name: column for name, (column, _, _) in READINGS.items()})
    given = {name: pd.Series(values, dtype=object) for name, (_, values, _) in READINGS.items()}
    new = pd.DataFrame({name: np.resize(values, 12) for name, values in given.items()}, dtype=object)
    in_code = {name: code for name, (_, _, code) in READINGS.items() if code}
    code = "".join(f"new[['{name}']] <- rep({each}, length.out = 12);" for name, each in in_code.items())
    model = snb.NaiveBayes().fit(X, list("aabb"))
    answer = in_r(
        model,
        new.assign(**dict.fromkeys(in_code, 0)),
        code + "unname(lapply(snb_bins(new), as.numeric))",
        locale,
    )
    schema = model.model_.schema
    for name, found, expected in zip(
        X, answer, schema.read(new, range(X.shape[1]), "the model"), strict=True
    ):
        first = 0 if expected.dtype.kind == "f" else 1
        np.testing.assert_array_equal(np.array(found, dtype=float), expected + first, err_msg=name)


def test_export_keeps_missing_codes(in_r, tmp_path):
    (tmp_path / "train.csv").write_text(
        "x,day,y\n1,2024-01-01,a\n2,2024-01-02,a\n8,2024-02-01,b\n9,2024-02-03,b\n"
    )
    X = snb.read_table(tmp_path / "train.csv", na_values=[-999, "9999-12-31"], verbose=False)
    model = snb.NaiveBayes(discretize=True).fit(X[["x", "day"]], X["y"])
    code = "unname(predict(snb_model, data.frame(x = {}, day = {}), type = 'raw')[1, ])"
    for x, day in [("-999", "as.Date('9999-12-31')"), ("'-999.0'", "'9999-12-31'"), ("NA", "-999")]:
        assert in_r(model, X[["x"]], code.format(x, day)) == [0.5, 0.5]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("new$level <- 'YES'", "'level' has a level unseen .* 4 of 4 rows, such as 'YES', .* level is 'Yes'"),
        ("new$day <- 19000", "'day' had dates in training, so its numbers are taken as seconds"),
        ("new$day <- 1.7e12", "'day' had dates in training, so its numbers are taken as milliseconds"),
        ("new$day[2] <- 'unknown'", "'day' has a word such as 'unknown' .* count as missing"),
        ("new$rate <- 0.25", "'rate' had amounts in '%' in training, so 0.1 is read as 0.1%"),
        ("new$day <- '01/02/24'", "'day' had dates in training, but holds '01/02/24' in row 1"),
        ("new$x <- Sys.Date()", "'x' had numbers in training, but holds dates"),
    ],
)
def test_export_tells_of_values_in_doubt(code, message, in_r):
    X = pd.DataFrame({"level": ["Yes", "No"] * 2, "day": DAYS.strftime("%F"), "x": [1, 2, 3, 5]})
    X["rate"] = ["10%", "20%", "40%", "50%"]
    code += "; tryCatch(predict(snb_model, new), condition = conditionMessage)"
    assert re.search(message, str(in_r(snb.NaiveBayes().fit(X, list("aabb")), X, code)))


def test_export_matches_numbered_columns_by_their_numbers(in_r):
    X = pd.DataFrame([[1, 9], [2, 7], [8, 2], [9, 1]])
    model = snb.NaiveBayes(discretize=True).fit(X, list("aabb"))
    assert_same(in_r(model, X[[1, 0]], PREDICTIONS), model, X, plain=True)


def test_export_takes_a_file_without_a_header_or_a_class(in_r, tmp_path):
    (tmp_path / "train.csv").write_text("a,1,9\na,2,7\nb,8,2\nb,9,1\n")
    (tmp_path / "new.csv").write_text("1,9\n2,7\n8,2\n9,1\n")
    X = snb.read_table(tmp_path / "train.csv", verbose=False)
    model = snb.NaiveBayes().fit(X[["V2", "V3"]], X["V1"])
    for name in ("train.csv", "new.csv"):
        code = f"new <- read.csv('{name}', header = FALSE); {PREDICTIONS}"
        assert_same(in_r(model, X, code), model, X, plain=True)
