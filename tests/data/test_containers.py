"""Frames of every library, numbered columns, and pipelines across containers."""

import copy

import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from sklearn.pipeline import make_pipeline

import snb
from snb import MDLPDiscretizer, NaiveBayes, SparseNB, SparseNBCV
from snb._data.frames import as_grid

pytestmark = pytest.mark.filterwarnings("error")

FRAMES = {
    "pandas": lambda X: X,
    "arrow": pa.Table.from_pandas,
    "arrow with an index": lambda X: pa.Table.from_pandas(X.set_axis(X.index.astype(str))),
    "arrow batch": pa.RecordBatch.from_pandas,
    "polars": pl.from_pandas,
    "lazy polars": lambda X: pl.from_pandas(X).lazy(),
    "dask": lambda X: dd.from_pandas(X, npartitions=3),
    "narwhals": lambda X: nw.from_native(pl.from_pandas(X)),
    "records": lambda X: X.to_dict("records"),
    "rows as series": lambda X: [row for _, row in X.iterrows()],
}
UNNAMED = {"array": lambda X: X.to_numpy(), "rows": lambda X: X.to_numpy().tolist()}
EVERY = FRAMES | UNNAMED


@pytest.mark.parametrize("container", FRAMES)
def test_a_frame_of_any_library_is_matched_by_name(container, loans):
    (X, y), make = loans, FRAMES[container]
    expected = SparseNB(random_state=0).fit(X, y)
    model = SparseNB(random_state=0).fit(make(X), y)
    assert model.feature_names_in_.tolist() == X.columns.tolist()
    for new in (X.iloc[:, ::-1], X[model.selected_features_]):
        np.testing.assert_array_equal(model.predict_proba(make(new)), expected.predict_proba(X))


@pytest.mark.parametrize("container", ["arrow", "polars", "lazy polars", "dask", "narwhals"])
def test_a_selector_gives_a_frame_of_the_same_library(container, loans):
    (X, y), make = loans, FRAMES[container]
    model, new = SparseNB(random_state=0).fit(X, y), make(X.iloc[:, ::-1])
    kept = model.transform(new)
    assert type(kept) is type(new)
    assert as_grid(kept).columns.tolist() == model.selected_features_
    assert model.set_output(transform="pandas").transform(new).columns.tolist() == model.selected_features_


def test_a_lazy_frame_computes_only_the_columns_that_are_needed(loans):
    X, y = loans
    model = NaiveBayes().fit(X[["age"]], y)
    new = pl.from_pandas(X).lazy().with_columns(failing=pl.col("region").cast(pl.Int8))
    np.testing.assert_array_equal(model.predict(new), model.predict(X))


def test_lazy_features_and_labels_are_cross_validated(loans):
    X, y = loans
    lazy = dd.from_pandas(X.assign(y=y), npartitions=3)
    found = snb.evaluate(NaiveBayes(), lazy.drop(columns="y"), lazy["y"], runs=1, folds=3)
    assert (
        found["log_loss"].tolist() == snb.evaluate(NaiveBayes(), X, y, runs=1, folds=3)["log_loss"].tolist()
    )


def numbered(labels):
    X, y = snb.datasets.load_example("iris")
    return X.iloc[:, 1:].set_axis(labels, axis=1), y


@pytest.mark.parametrize(
    "labels", [[0, 1, 2], [2, 0, 1], [1, 2, 3], [10, 20, 30], [0.5, 1.5, 2.5], [("a", 1), ("a", 2), ("b", 1)]]
)
@pytest.mark.parametrize("is_saved", [False, True])
def test_columns_are_matched_by_labels_of_any_type(labels, is_saved, tmp_path):
    X, y = numbered(labels)
    model = SparseNB(random_state=0).fit(X, y)
    expected = model.predict_proba(X.to_numpy())
    if is_saved:
        model.save(tmp_path / "model.json")
        model = snb.load(tmp_path / "model.json")
    for new in (
        X.iloc[:, ::-1],
        X.sort_index(axis=1),
        X[model.selected_features_],
        X.iloc[:, ::-1].rename(columns=str),
    ):
        np.testing.assert_array_equal(model.predict_proba(new), expected)


def test_numbers_that_may_be_positions_or_names_get_a_warning():
    X, y = numbered([1, 2, 3])
    with pytest.warns(UserWarning, match="matched by position, but its column '1', '2' was elsewhere"):
        NaiveBayes().fit(X, y).predict(pd.DataFrame(X.to_numpy()))
    model = NaiveBayes().fit(X.to_numpy(), y)
    for labels in ([2, 1, 0], ["x2", "x1", "x0"]):
        with pytest.warns(UserWarning, match="matched by position"):
            model.predict(X.set_axis(labels, axis=1))


def test_a_numbered_frame_with_a_further_column_is_refused():
    X, y = numbered([0, 1, 2])
    with pytest.raises(ValueError, match="X has 4 features, but NaiveBayes is expecting 3"):
        NaiveBayes().fit(X, y).predict(pd.DataFrame(np.ones((2, 4))))


def test_an_integer_in_pairs_is_a_position():
    X, y = numbered([1, 2, 3])
    with pytest.warns(UserWarning, match="pairs takes 1 as a position, which is column 2; .* write '1'"):
        model = SparseNBCV(pairs=[(0, 1.0)], random_state=0).fit(X, y)
    assert model.terms_[-1].features == ("1", "2")


def test_an_integer_in_categorical_is_a_position():
    X, y = numbered([1, 2, 3])
    with pytest.warns(UserWarning, match="takes 1 as a position, which is column 2; .* write '1'"):
        by_position = NaiveBayes(categorical=[1]).fit(X, y)
    assert [term.bins[0].kind for term in by_position.terms_] == ["number", "category", "number"]
    assert NaiveBayes(categorical=["1"]).fit(X, y).terms_[0].bins[0].kind == "category"
    with pytest.raises(ValueError, match="a number is a position, so write '3'"):
        NaiveBayes(categorical=[3]).fit(X, y)


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("trained_on", ["pandas", "polars", "arrow", "records", "array"])
@pytest.mark.parametrize("columns", [["income", "age"], ["income", "region", "owner", "grade"]])
def test_a_discretizer_before_naive_bayes_is_the_binned_model(output, trained_on, columns, loans):
    X, y = loans[0][columns], loans[1]
    expected = NaiveBayes(discretize=True).fit(X, y).predict_proba(X)
    steps = make_pipeline(MDLPDiscretizer(), NaiveBayes()).set_output(transform=output)
    steps.fit(EVERY[trained_on](X), y)
    for container in ("pandas", "polars", "arrow", "records", "array", "rows"):
        np.testing.assert_array_equal(steps.predict_proba(EVERY[container](X)), expected, err_msg=container)


def test_categories_survive_polars_output_from_the_global_configuration(loans):
    X, y = loans
    expected = (
        make_pipeline(MDLPDiscretizer(), SparseNB(random_state=0), NaiveBayes()).fit(X, y).predict_proba(X)
    )
    with sklearn.config_context(transform_output="polars"):
        steps = make_pipeline(MDLPDiscretizer(), SparseNB(random_state=0), NaiveBayes()).fit(X, y)
        np.testing.assert_array_equal(steps.predict_proba(X), expected)


def test_what_is_computed_from_an_array_of_bins_is_numeric():
    X, y = numbered([0, 1, 2])
    bins = MDLPDiscretizer().fit_transform(X.to_numpy(), y)
    for derived in (bins * 2, np.hstack([bins, X.to_numpy().round()]), np.array(bins)):
        assert NaiveBayes().fit(derived, y).terms_[0].bins[0].kind == "number"


def test_the_names_can_be_hidden_as_shap_does(loans):
    X, y = loans
    fitted = SparseNB(random_state=0).fit(X, y)
    model = copy.deepcopy(fitted)
    model.feature_names_in_ = None
    assert model.feature_names_in_ is None
    for new in (X.to_numpy(), X.iloc[:, ::-1]):
        np.testing.assert_array_equal(model.predict_proba(new), fitted.predict_proba(X))
    assert model.fit(X, y).feature_names_in_.tolist() == X.columns.tolist()


@pytest.mark.parametrize("kind", [NaiveBayes, snb.baselines.Lasso])
def test_setting_the_names_renames_the_columns(kind):
    X, y = numbered(["a", "b", "c"])
    model = kind().fit(X.to_numpy(), y)
    expected = model.predict_proba(X.to_numpy())
    model.feature_names_in_ = X.columns
    np.testing.assert_array_equal(model.predict_proba(X.iloc[:, ::-1]), expected)
    with pytest.raises(ValueError, match="must have 3 names, not 1"):
        model.feature_names_in_ = ["a"]


def test_named_tuples_are_matched_by_name():
    X, y = numbered(["a", "b", "c"])
    model = NaiveBayes().fit(X, y)
    np.testing.assert_array_equal(
        model.predict_proba(list(X.iloc[:, ::-1].itertuples())), model.predict_proba(X)
    )
