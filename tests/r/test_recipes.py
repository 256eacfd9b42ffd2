"""The pandas recipes of the guide's table, run as they are written there."""

import re

import numpy as np
import pandas as pd
from sklearn import metrics

from snb import r
from tests.pages import PROJECT, text_of

PAGE = text_of(PROJECT / "docs" / "guide" / "migrating-from-r.md")


def recipe(row, number, **names):
    """The value of one piece of code in the Python cell of the row that begins with `row`."""
    (line,) = (line for line in PAGE.splitlines() if line.startswith(f"| {row}"))
    return eval(re.findall("`(.+?)`", line.split(" | ")[1])[number], {"np": np, "pd": pd, **names})


def test_rows_are_left_out_by_position_when_labels_repeat():
    d = pd.DataFrame({"x": range(5)}, [7, 7, 8, 8, 7])
    assert recipe("`d[rows, ]`", 1, d=d, rows=np.array([4, 1, 1]))["x"].tolist() == [1, 2, 4]


def test_a_table_gives_a_row_and_a_label_for_each_case():
    d = pd.DataFrame({"x": list("abc"), "Freq": [2.0, 0, 1]})
    assert recipe("`naiveBayes(y ~ ., data = a_table)`", 1, d=d).to_dict() == {"x": {0: "a", 1: "a", 2: "c"}}


def test_the_code_of_a_missing_level_is_missing():
    f = pd.Categorical(["a", None, "b"], ["b", "a"])
    np.testing.assert_array_equal(recipe("`as.integer(f)`", 0, f=f), [2, np.nan, 1])
    np.testing.assert_array_equal(recipe("`as.integer(f)`", 0, f=pd.Series(f)), [2, np.nan, 1])


def test_interval_classes_are_scored_as_text():
    x = pd.DataFrame({"a": list("uuuvv")})
    truth = pd.cut(pd.Series([6, 6, 11, 11, 11]), [5, 10, 20])
    predicted = r.naive_bayes(x, truth).predict(x)
    pair = [recipe("the same, for classes", number, truth=truth, predicted=predicted) for number in (1, 2)]
    table = metrics.confusion_matrix(*pair, labels=truth.cat.categories.astype(str))
    assert table.tolist() == [[2, 0], [1, 2]]
