"""Shapes and errors of R's functions; their values are checked in parity_tests/."""

import numpy as np
import pandas as pd
import pytest

from snb import r


def test_mdlp_keeps_names_index_and_class():
    frame = pd.DataFrame({"x": [1, 2, 3, 7, 8, 9], "flat": 0, "y": list("aaabbb")}, index=list("uvwxyz"))
    result = r.mdlp(frame)
    assert [np.asarray(cuts).tolist() for cuts in result.cutp] == [[5], "All"]
    pd.testing.assert_frame_equal(result.disc_data, frame.assign(x=[1, 1, 1, 2, 2, 2], flat=1))


def test_hclust_reads_the_lower_triangle_and_its_labels():
    d = pd.DataFrame([[0, 9, 9], [3, 0, 9], [1, 2, 0]], columns=list("abc"))
    tree = r.hclust(d, "ave")
    assert (tree.height.tolist(), tree.labels, tree.method) == ([1, 2.5], list("abc"), "average")


def test_hclust_leaves_its_input_alone():
    d = np.array([3.0, 1, 2])
    r.hclust(d, "ward.D2")
    assert d.tolist() == [3, 1, 2]


def test_a_missing_class_is_cut_as_in_r_with_a_warning():
    with pytest.warns(UserWarning, match="class is missing at position 0"):
        assert r.cut_points([1, 2], [None, "a"]).tolist() == [1.5]


def test_sample_still_takes_n():
    assert r.set_seed(42).sample(n=10, size=4).tolist() == [1, 5, 10, 8]


@pytest.mark.parametrize("kind", [pd.Series, pd.Categorical, np.array])
def test_sample_keeps_the_kind_of_vector(kind):
    drawn = r.set_seed(42).sample(kind(list("abcdefghij")), 4.9)
    assert type(drawn) is type(kind(["a"]))
    assert list(drawn) == list("aejh")


def test_naive_bayes_skips_an_absent_column_as_r_does():
    model = r.naive_bayes({"a": list("uuv"), "b": list("pqq")}, list("xxy"))
    with pytest.warns(UserWarning, match="lacks the columns 'a'"):
        assert model.predict({"b": ["q"]}, type="raw").to_dict("records") == [{"x": 0.5, "y": 0.5}]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: r.mdlp({"x": ["a", "b"], "y": [0, 1]}), "column 'x' is not numeric"),
        (lambda: r.mdlp({"y": [0, 1]}), "at least one feature"),
        (lambda: r.entropy([1, 2], method="ml"), "method must be one of"),
        (lambda: r.mutinformation([1, 2], [1, 2, 3]), "X has 2, Y has 3"),
        (lambda: r.mutinformation([1, 2]), "X is a single variable"),
        (lambda: r.hclust([1, 2]), "square matrix or condensed"),
        (lambda: r.hclust([1, np.nan, 2]), "items 1 and 3"),
        (lambda: r.hclust([[0]]), "at least two"),
        (lambda: r.hclust([1], "c"), "method must be one of"),
        (lambda: r.cutree(r.hclust([1])), "k or h"),
        (lambda: r.cutree(r.hclust([1]), k=3), "between 1 and 2"),
        (lambda: r.cutree(r.hclust([1, 1, 1], "centroid"), h=0.9), "out of order"),
        (lambda: r.naive_bayes({"x": [1, np.inf]}, [0, 1]), "'x' is infinite at position 1"),
        (lambda: r.hclust([1], members=[1]), "members has 1 sizes"),
        (lambda: r.hclust([1], members=[1, 0]), "members is 0.0 for item 2"),
        (lambda: r.dist({"a": [1, 2], "b": ["u", "v"]}), "column 'b' is not numeric"),
        (lambda: r.dist([1, 2], "minkowski", p=0), "p must be above 0"),
        (lambda: r.as_dist([[1, 2, 3], [4, 5, 6]]), "m must be a square matrix"),
        (lambda: r.scale([[1, 2], [3, 4]], center=[1]), "center must be True, False or 2 numbers"),
        (lambda: r.scale({"a": [1], "b": [2]}, pd.Series({"b": 1, "a": 2})), "another order"),
        (lambda: r.set_seed(1).sample(2, 1, np.array([0.5, 0.5])), "weights go in prob"),
        (lambda: r.set_seed(1).sample(3, prob=[1, 1]), "prob has 2 weights"),
        (lambda: r.set_seed(1).sample(2, prob=[1, -1]), "prob is -1.0 at position 1"),
        (lambda: r.set_seed(1).sample(2, prob=[1, 0]), "1 weights above 0, and the sample needs 2"),
        (lambda: r.set_seed(1).sample(pd.DataFrame({"a": [1, 2]})), "x must be a vector"),
        (lambda: r.set_seed(1).sample(3, n=3), "population once"),
        (lambda: r.set_seed(1).sample(3, -1), "size must be a number of at least 0"),
        (lambda: r.set_seed(1).create_data_partition(list("ab"), p=70), "p must be"),
        (lambda: r.set_seed(1).create_folds(["a", None, "b"], 2), "missing at position 1"),
        (lambda: r.set_seed(1.5), "must be an integer"),
        (lambda: r.set_seed(1).sample(3, 4), "larger than the population"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
