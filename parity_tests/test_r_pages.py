"""docs/guide/r-scripts.md and docs/guide/from-r.md, run in R."""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import snb
from parity_tests.suite import HERE
from tests.pages import blocks

GUIDE = HERE.parent / "docs" / "guide"
SCRIPTS = blocks(GUIDE / "r-scripts.md")
SHARED, *IN_PYTHON = (block.code for block in SCRIPTS if block.language == "python")
IN_R = [block.code for block in SCRIPTS if block.language == "r"]
RETICULATE_PAGE = "\n".join(block.code for block in blocks(GUIDE / "from-r.md"))
SOURCE = RETICULATE_PAGE.partition("\n")[0]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_r(code):
    """What a fresh R prints. Its reticulate finds this Python and this snb."""
    settings = {"RETICULATE_PYTHON": sys.executable, "PYTHONPATH": str(HERE.parent), "TZ": "UTC"}
    Path("script.R").write_text(code, encoding="utf-8")
    done = subprocess.run(["Rscript", "script.R"], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def numbers_in(printed):
    """Without the positions that R prints, such as [1] and [,2]."""
    return [
        float(text) for text in re.findall(r"-?\d+\.?\d*(?:e[+-]\d+)?", re.sub(r"\[,?\d+,?]", "", printed))
    ]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_script_prints_the_same_numbers(number, live_r):
    live_r(["e1071", "caret"])
    plt.switch_backend("agg")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(SHARED + IN_PYTHON[number - 1], {})
    plt.close("all")
    theirs = numbers_in(run_r(IN_R[number - 1]))
    assert len(theirs) > 10
    assert numbers_in(printed.getvalue()) == theirs


def test_reticulate_page_gives_pythons_fit(live_r):
    robjects = live_r(["reticulate"])
    run_r(
        RETICULATE_PAGE + 'saveRDS(days, "days.rds")\n'
        'writeLines(sprintf("%.17g", probabilities), "raw.txt")\n'
        'writeLines(as.character(classes), "class.txt")'
    )
    X = robjects.r('subset(readRDS("days.rds"), select = -c(Temp, Heat))')
    model = snb.SparseNBCV(max_features=2, random_state=1).fit(X, robjects.r('readRDS("days.rds")$Heat'))
    order = [list(model.classes_).index(level) for level in ("mild", "warm", "hot")]
    np.testing.assert_array_equal(np.loadtxt("raw.txt"), model.predict_proba(X)[:, order].ravel(order="F"))
    np.testing.assert_array_equal(np.loadtxt("class.txt", dtype=str), model.predict(X))


REFUSES = (
    "refuses <- function(call, words) stopifnot(grepl(words, tryCatch({call; ''}, error = conditionMessage)))"
)

AWKWARD = r"""
n <- 60
d <- data.frame(
  `a b` = rep(c(1.5, NA, 3, 4, 7), 12) + (1:n > 30), text = rep(c("NA", NA, "\u00e9", "x"), 15),
  flag = rep(c(TRUE, NA, FALSE, TRUE, TRUE, FALSE, FALSE), length.out = n), count = c(NA, 2:n),
  check.names = FALSE
)
d$y <- factor(rep(c("z", "\u00e9"), each = 30), c("z", "\u00e9"))
fit <- snb_fit(y ~ ., d, "NaiveBayes")
theirs <- e1071::naiveBayes(y ~ ., d)
stopifnot(all.equal(predict(fit, d, type = "raw"), predict(theirs, d, type = "raw"), tolerance = 1e-12))
stopifnot(identical(predict(fit, d), predict(theirs, d)))
stopifnot(identical(dim(predict(fit, d[1, ], type = "raw")), 1:2), length(predict(fit, d[0, ])) == 0)

d$day <- as.Date("2020-01-01") + 1:n
d$y <- factor(d$y, c("unused", levels(d$y)))
fit <- snb_fit(y ~ day, d, random_state = 1, n_cuts = 3, n_draws = 2, n_jobs = 1)
stopifnot(identical(predict(fit, d[c(1, n), ]), d$y[c(1, n)]), predict(fit, d, type = "raw")[, "unused"] == 0)

refuses(snb_fit(y ~ log(count), d), "log\\(count\\), which is not a column")
refuses(snb_fit(y ~ ., d, categorical = 2), "column names")
refuses(snb_fit(y ~ ., d, n_draws = 2.5), "n_draws must be an integer")
refuses(snb_fit(`a b` ~ count, d), "continuous")
refuses(snb_fit(am ~ . - Mpg, mtcars), "'Mpg', which is not a column")
refuses(snb_fit(am ~ . - log(mpg), mtcars), "log\\(mpg\\), which is not a column")
refuses(snb_fit(am ~ wt + offset(mpg), mtcars), "offset\\(mpg\\), which is not a column")
stopifnot(identical(snb_fit(factor(am) ~ . - mpg, mtcars[c("mpg", "wt", "am")], "NaiveBayes")$selected, "wt"))
refuses(snb_fit(y ~ day, d, random_state = NA), "random_state must not have NA")
refuses(snb_fit(y ~ day, d, refit = NA), "refit must not have NA")
refuses(snb_fit(y ~ day, d, "NaiveBayes", priors = list(z = NA_real_)), "priors must not have NA")
refuses(predict(fit, d, threshold = 0.3, eps = 0.1), "not threshold = 0.3, eps = 0.1$")
refuses(predict(fit, d, "raw", 0.3), "not 0.3$")
refuses(predict(fit, d["count"]), "lacks the columns day")
refuses(predict(unserialize(serialize(fit, NULL)), d), "ended with its R session")
"""


TABLES = r"""
cells <- as.data.frame(Titanic)
theirs <- predict(e1071::naiveBayes(Survived ~ ., Titanic), cells, type = "raw")
for (counts in list(Titanic, ftable(Titanic), xtabs(Freq ~ ., cells))) {
  fit <- snb_fit(Survived ~ ., counts, "NaiveBayes")
  stopifnot(identical(fit$selected, c("Class", "Sex", "Age")))
  stopifnot(all.equal(predict(fit, cells, type = "raw"), theirs, tolerance = 1e-12))
}
printed <- capture.output(print(fit))
stopifnot(any(grepl("log P(bin | class)", printed, fixed = TRUE)))
stopifnot(any(grepl(sprintf("prior.*2201 +%.6f +%.6f", log(1490), log(711)), printed)))
odd <- table(Freq = c(1, 1, 2), `a b` = c("u", "v", "v"), y = c("p", "q", "q"))
stopifnot(identical(snb_fit(y ~ ., odd, "NaiveBayes")$selected, c("Freq", "a b")))
refuses(snb_fit(Survived ~ ., prop.table(Titanic)), "whole numbers")
"""

TIMES = r"""
Sys.setenv(TZ = "Asia/Tokyo")
options(warn = 2)
y <- factor(rep(c("a", "b"), each = 15))
steps <- c(NA, 2:30)
hours <- function(zone) as.POSIXct("2020-03-07 12:00", tz = zone) + 3600.25 * steps # New York's clocks change
columns <- list(
  as.Date("2020-01-01") + steps, as.Date("1500-01-01") + steps, as.difftime(steps, units = "days"),
  hours("UTC"), hours("America/New_York"), hours(""), hours("ABC-3"), as.POSIXlt(hours("Europe/Paris"))
)
for (x in columns) for (method in c("SparseNB", "NaiveBayes")) {
  d <- data.frame(y)
  d$x <- x
  fit <- if (method == "SparseNB") snb_fit(y ~ x, d, random_state = 1) else snb_fit(y ~ x, d, method)
  snb_export(fit, "model.R")
  source("model.R")
  expected <- predict(fit, d, type = "raw")
  stopifnot(identical(predict(fit, d)[c(2, 30)], y[c(2, 30)]))
  stopifnot(all.equal(predict(snb_model, d, type = "raw"), expected))

  if (inherits(x, "POSIXt")) d$x <- structure(as.POSIXct(x), tzone = "Australia/Sydney")
  if (inherits(x, "difftime")) units(d$x) <- "mins"
  stopifnot(all.equal(predict(fit, d, type = "raw"), expected))
  stopifnot(all.equal(predict(snb_model, d, type = "raw"), expected))

  d$x <- as.numeric(x)
  refuses(predict(fit, d), "converted from warning.*'x'.*seconds")
  refuses(predict(snb_model, d), "converted from warning.*'x'.*seconds")
}
for (zone in c("America/New_York", "")) {
  fit <- snb_fit(y ~ x, data.frame(x = hours(zone), y), "NaiveBayes")
  refuses(predict(fit, data.frame(x = "2020-03-08 01:00")), if (nzchar(zone)) zone else "Asia/Tokyo")
}
"""


@pytest.mark.parametrize("script", [AWKWARD, TABLES, TIMES], ids=["frames", "tables", "times"])
def test_reticulate_takes_awkward_data_and_names_mistakes(script, live_r):
    live_r(["reticulate", "e1071"])
    assert run_r(f'{SOURCE}\n{REFUSES}\n{script}\ncat("reached the end")').endswith("reached the end")
