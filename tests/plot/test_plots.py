import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import snb
from snb._runtime.pictures import new_figure, save_figure
from snb.plot import candidates, comparison, dendrogram, heatmap, path
from snb.plot._style import short_names

pytest.importorskip("matplotlib")

AWKWARD = ["$x^{ and $", "_a\\frac\nb", "n" * 80 + "1" + "n" * 80, "n" * 80 + "2" + "n" * 80]


def drawn(plot, model, **options):
    ax = new_figure(8, 7).subplots()
    assert plot(model, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def points(ax, label):
    (marks,) = (each for each in ax.collections if each.get_label().startswith(label))
    return np.asarray(marks.get_offsets())


def texts(labels):
    return [label.get_text() for label in labels]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """A loaded model, so that every test also shows that a file keeps what the plots need."""
    file = tmp_path_factory.mktemp("models") / "model.json"
    X, y = snb.datasets.load_example("breast_cancer")
    snb.SparseNB(constraints="recall:malignant > 0.85", random_state=0).fit(X, y).save(file)
    return snb.load(file)


@pytest.mark.parametrize("order", ["tree", "columns"])
def test_the_heatmap_shows_m_under_the_right_names(model, order):
    ax = drawn(heatmap, model, order=order)
    names, shown = texts(ax.get_xticklabels()), ax.images[0].get_array()
    assert names == texts(ax.get_yticklabels())
    assert (names == model.feature_names_in_.tolist()) == (order == "columns")
    matrix = pd.DataFrame(model.dependence_, model.feature_names_in_, model.feature_names_in_)
    np.testing.assert_array_equal(shown.mask, np.eye(30, dtype=bool))
    np.testing.assert_array_equal(shown.compressed(), matrix.loc[names, names].to_numpy()[~shown.mask])


def test_the_dendrogram_is_scipys_with_the_cut_and_the_choice_marked(model):
    ax = drawn(dendrogram, model)
    expected = hierarchy.dendrogram(model.tree_.to_scipy(), no_plot=True, labels=model.feature_names_in_)
    names, (links, cut) = texts(ax.get_xticklabels()), ax.lines
    assert names == expected["ivl"]
    bars = [(left[0], right[0], left[1]) for _, left, right, *_ in links.get_xydata().reshape(-1, 5, 2)]
    pairs = zip(expected["icoord"], expected["dcoord"], strict=True)
    assert sorted(bars) == sorted(((x[1] - 5) / 10, (x[2] - 5) / 10, y[1]) for x, y in pairs)
    assert cut.get_ydata()[0] == model.candidates_.query("selected")["cut"].item()
    bold = texts(label for label in ax.get_xticklabels() if label.get_fontweight() == "bold")
    assert bold == [names[int(x)] for x, _ in points(ax, "selected")]
    assert sorted(bold) == sorted(model.selected_features_)


@pytest.mark.parametrize("labels", [None, AWKWARD])
def test_a_tree_of_hclust_is_drawn_in_its_order(labels):
    tree = snb.r.hclust(snb.r.dist(pd.DataFrame({"x": [0, 10, 1, 13]}, labels)))
    ax = drawn(dendrogram, tree)
    names = short_names(labels or [1, 2, 3, 4])
    assert texts(ax.get_xticklabels()) == [names[i] for i in (0, 2, 1, 3)]
    assert ax.lines[0].get_ydata().reshape(-1, 5)[:, 1].tolist() == [1, 3, 13]


def test_infeasible_candidates_are_set_apart(model):
    ax = drawn(candidates, model)
    for label, query in {
        "feasible": "feasible",
        "infeasible": "not feasible",
        "selected": "selected",
    }.items():
        np.testing.assert_array_equal(points(ax, label), model.candidates_.query(query)[["size", "score"]])
    assert "recall:malignant > 0.85" in ax.get_xlabel()


@pytest.mark.parametrize("measure", ["score", "log_loss"])
def test_the_path_of_a_loaded_model(loans, tmp_path, measure):
    fitted = snb.SparseNBCV(random_state=0).fit(*loans)
    fitted.save(tmp_path / "model.json")
    ax = drawn(path, snb.load(tmp_path / "model.json"), measure=measure)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), fitted.path_[["size", measure]])
    np.testing.assert_array_equal(points(ax, "selected"), fitted.path_.query("selected")[["size", measure]])
    with pytest.raises(ValueError, match="measure must be one of score, log_loss"):
        path(fitted, measure="features")


@pytest.mark.parametrize("plot", [heatmap, dendrogram])
def test_names_do_not_overlap_among_600_features(plot):
    wide = snb.SparseNB(n_cuts=5, random_state=0).fit(*snb.datasets.make_blocks(200, 600, random_state=0))
    ax = drawn(plot, wide)
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= 20
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert f"{len(boxes)} of 600 features are named" in ax.get_xlabel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("p", [1, 2, 4])
def test_few_features_with_awkward_names_and_labels(p):
    X, y = snb.datasets.load_example("iris")
    X, y = X.set_axis(AWKWARD, axis=1).iloc[:, :p], y.replace("setosa", "$^$")
    goal = {"scoring": "recall:$^$", "constraints": "precision:$^$ > 0.1", "random_state": 0}
    fitted = snb.SparseNB(**goal).fit(X, y)
    for plot in (heatmap, dendrogram):
        names = texts(drawn(plot, fitted).get_xticklabels())
        assert AWKWARD[0] in names
        assert len(set(names)) == p
    assert "recall:$^$" in drawn(candidates, fitted).get_ylabel()
    assert "recall:$^$" in drawn(path, snb.SparseNBCV(**goal).fit(X, y)).get_ylabel()


def test_a_model_with_no_usable_feature():
    with pytest.warns(UserWarning, match="no feature"):
        fitted = snb.SparseNB(random_state=0).fit(np.ones((12, 3)), [0, 1] * 6)
    assert not drawn(heatmap, fitted).images[0].get_array().any()
    assert len(points(drawn(dendrogram, fitted), "selected (0 of 3)")) == 0
    assert points(drawn(candidates, fitted), "selected").tolist() == [[0, 0.5]]


@given(st.lists(st.text(max_size=60), unique=True, max_size=8))
def test_short_names_are_short_distinct_lines(names):
    short = short_names(names)
    assert len(set(short)) == len(names)
    assert all(len(name) <= 26 and name.isprintable() for name in short)


@pytest.mark.parametrize(
    ("plot", "given", "message"),
    [
        (path, snb.SparseNB(), "SparseNB has no path plot.*heatmap, dendrogram, candidates"),
        (heatmap, snb.SparseNBCV(), "SparseNBCV has no heatmap plot.*it has: path"),
        (dendrogram, snb.NaiveBayes(), "NaiveBayes keeps no search"),
        (candidates, snb.SparseNB(), "not fitted"),
        (comparison, pd.DataFrame({"accuracy": [1]}), "result of snb.compare"),
    ],
)
def test_nothing_to_plot_is_said(plot, given, message):
    with pytest.raises(ValueError, match=message):
        plot(given)


@pytest.fixture
def folds():
    return pd.DataFrame(
        {
            "method": ["$^$"] * 3 + ["a"] * 3,
            "feasible": [True, True, False, False, False, False],
            "accuracy": [0.7, 0.9] + [np.nan] * 4,
            "n_features": [2, 5] + [np.nan] * 4,
            "fit_time": [9.0, 0.1, 0.2, 0.01, 0.02, 0.03],
        }
    )


def test_the_comparison_shows_means_and_median_times(folds):
    score, size, time = comparison(folds, ax=new_figure(10, 3).subplots(1, 3))
    score.figure.draw_without_rendering()
    assert texts(score.get_yticklabels()) == ["$^$\n(1 of 3 infeasible)", "a\n(3 of 3 infeasible)"]
    assert [texts(ax.texts) for ax in (score, size, time)] == [
        ["0.800", "none"],
        ["3.5", "none"],
        ["0.200", "0.020"],
    ]
    assert (size.patches[0].get_width(), *time.lines[0].get_xdata()) == (3.5, 0.2, 0.02)
    with pytest.raises(ValueError, match="ax must be three axes"):
        comparison(folds, ax=score)
    with pytest.raises(ValueError, match="measure must be"):
        comparison(folds, measure="speed")


def test_without_axes_each_plot_opens_a_figure(model, folds):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figures = {plot(model).figure for plot in (heatmap, dendrogram, candidates)} | {
        comparison(folds)[0].figure
    }
    assert len(figures) == 4
    assert all(pyplot.fignum_exists(figure.number) for figure in figures)
    pyplot.close("all")


def test_a_failed_drawing_leaves_the_old_picture(tmp_path):
    (file := tmp_path / "old.svg").write_text("old")
    figure = new_figure(2, 2)
    figure.text(0, 0, "$^$")
    with pytest.raises(ValueError, match="Parse"):
        save_figure(figure, file)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
