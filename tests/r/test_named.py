"""The names on distances and groups."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from snb import r

POINTS = pd.DataFrame({"x": [0.0, 10, 1]}, ["a", "b", "c"])


@pytest.fixture
def groups():
    return r.cutree(r.hclust(r.dist(r.scale(POINTS))), k=2.9)


def test_groups_are_an_array_with_names(groups):
    assert isinstance(groups, np.ndarray)
    assert groups.to_pandas().to_dict() == {"a": 1, "b": 2, "c": 1}
    assert groups["b"] == groups[1] == 2
    assert groups.names[groups == 1].tolist() == ["a", "c"]
    assert repr(groups) == repr(groups.to_pandas())


def test_groups_serve_as_a_plain_array_does(groups):
    assert type(groups.max()) is np.int64
    assert POINTS.assign(g=groups)["g"].tolist() == [1, 2, 1]
    assert POINTS[groups == 1].index.tolist() == ["a", "c"]
    assert np.unique(groups).tolist() == [1, 2]


@pytest.mark.parametrize("move", [np.sort, np.flip, np.unique, np.cumsum, lambda g: g[[2, 1, 0]]])
def test_names_do_not_outlive_a_reordering(groups, move):
    assert getattr(move(groups), "names", None) is None


@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
def test_names_survive_a_copy(groups, again):
    assert again(groups).to_pandas().equals(groups.to_pandas())


def test_several_cuts_are_named_too():
    table = r.cutree(r.hclust(r.dist(POINTS)), h=[0.5, 2]).to_pandas()
    assert table.to_dict("list") == {"0.5": [1, 2, 3], "2": [1, 2, 1]}


def test_a_tree_without_labels_gives_a_plain_array():
    assert type(r.cutree(r.hclust(r.dist(POINTS.to_numpy())), 2)) is np.ndarray


def test_arithmetic_on_distances_keeps_their_labels():
    assert r.hclust(np.round(r.dist(POINTS) ** 2 / 3, 1)).labels == ["a", "b", "c"]
    assert r.dist(POINTS).as_matrix().loc["b", "c"] == 9


@pytest.mark.parametrize("vector", [list, np.array, pd.Index, pd.Series])
def test_groups_take_several_names(groups, vector):
    assert list(groups[vector(["b", "a"])].items()) == [("b", 2), ("a", 1)]
    assert groups[vector([1, 0])].tolist() == [2, 1]


def test_an_unknown_name_is_refused(groups):
    with pytest.raises(KeyError, match="z"):
        groups[["a", "z"]]


def test_labels_are_a_list_that_takes_positions():
    tree = r.hclust(r.dist(POINTS))
    assert tree.labels[tree.order - 1] == ["b", "a", "c"]
    assert tree.labels[r.cutree(tree, 2) == 1] == ["a", "c"]
    assert tree.labels[1] == "b"
    assert tree.labels[1:] == ["b", "c"]
    assert pickle.loads(pickle.dumps(tree)).labels == ["a", "b", "c"]


def test_a_tree_prints_briefly():
    assert str(r.hclust(r.dist(POINTS), "ave")) == "Hierarchical clustering of 3 objects, method 'average'"
