"""Pieces of a file and Dask's partitions give the model of the table in memory."""

import functools
import os
import signal
import tempfile

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.delayed import Delayed
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import TimeSeriesSplit

from snb import NaiveBayes, SparseNBCV
from snb._data.pieces import Piece, Pieces
from snb._large import totals

FLOOR = {"constraints": ["recall:yes >= 0.85"], "confidence": 0.9}


def fit(X, y, sample_weight=None, groups=None, **options):
    return SparseNBCV(random_state=0, **options).fit(X, y, sample_weight, groups)


def assert_same(model, other, X):
    pd.testing.assert_frame_equal(model.evidence(), other.evidence(), rtol=1e-12, atol=1e-12)
    assert np.array_equal(model.predict(X), other.predict(X))
    assert np.array_equal(model.held_out_rows_, other.held_out_rows_)


def pieces(cuts, *columns):
    def load(start, stop, names):
        return Piece(*(None if each is None else each[start:stop] for each in columns))

    ends = [0, *sorted(cuts), len(columns[0])]
    return Pieces([functools.partial(load, *ends[i : i + 2]) for i in range(len(ends) - 1)])


@settings(max_examples=12)
@given(
    cuts=st.lists(st.integers(0, 6000), max_size=10),
    weighted=st.booleans(),
    grouped=st.booleans(),
    options=st.sampled_from([{}, {"pairs": "auto"}, {"max_bins": 4}, {"joint": False}]),
)
def test_any_pieces_give_the_model_of_the_whole(claims, cuts, weighted, grouped, options):
    X, y, _ = claims(6000)
    order = np.argsort(y.to_numpy() + X["region"].to_numpy(), kind="stable")
    X, y, rng = X.iloc[order], y.iloc[order], np.random.default_rng(0)
    weights = np.where(np.arange(6000) < 500, 0, rng.exponential(size=6000)) if weighted else None
    groups = rng.integers(900, size=6000) if grouped else None
    in_pieces = fit(pieces(cuts, X, y, weights, groups), None, **options)
    assert_same(in_pieces, fit(X, y, weights, groups, **options), X)


def test_pieces_leave_no_files(claims, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    X, y, _ = claims(6000)
    seen = []
    monkeypatch.setattr(totals.Totals, "counts", lambda *_: seen.extend(tmp_path.glob("*/*")) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        fit(pieces([3000], X, y), None)
    assert len(seen) == 2
    assert list(tmp_path.iterdir()) == []


def test_pieces_with_their_own_categories_and_dtypes(claims):
    X, y, _ = claims(6000)
    X = X.assign(code=np.arange(6000) // 1000 + (y == "yes"), count=np.where(X["a"] > 0, 2.0, 1.0))
    X.loc[:1999, "region"], groups = None, np.arange(6000) % 700

    def load(i, names):
        part = slice(2000 * i, 2000 * i + 2000)
        own = X[part].astype({"code": "category", "region": "category", "count": float if i else int})
        return Piece(own, y[part].astype("category"), None, groups[part].astype(float if i else int))

    whole = fit(X, y, groups=groups, categorical=["code"])
    assert_same(fit(Pieces([functools.partial(load, i) for i in range(3)]), None), whole, X)


@pytest.mark.parametrize("n", [600, 9000])
@pytest.mark.parametrize("labels", ["alike", "in memory", "cut otherwise", "fewer parts"])
def test_a_dask_frame_with_labels_divided_in_any_way(claims, n, labels):
    X, y, _ = claims(n)
    given = {
        "alike": dd.from_pandas(y, npartitions=4),
        "in memory": y.to_numpy(),
        "cut otherwise": dd.from_pandas(y, chunksize=n // 4 + 9),
        "fewer parts": dd.from_pandas(y, npartitions=2),
    }
    assert_same(fit(dd.from_pandas(X, npartitions=4), given[labels]), fit(X, y), X)


def test_a_dask_array(claims):
    X, y, _ = claims(9000)
    X, y = X[["a", "b", "c"]].to_numpy(), (y == "yes").to_numpy()
    lazy = da.from_array(X, chunks=(2000, 2))
    model = fit(lazy, da.from_array(y, chunks=2000))
    assert_same(model, fit(X, y), X)
    assert np.array_equal(model.predict(lazy).compute(), model.predict(X))
    assert model.predict_proba(lazy).shape == (9000, 2)


def test_splits_of_a_dask_frame(claims):
    X, y, _ = claims(9000)
    lazy = dd.from_pandas(X.assign(y=y), npartitions=3)
    for cv in (TimeSeriesSplit(3), list(TimeSeriesSplit(3).split(X))):
        assert {"a", "b", "region"} <= set(fit(lazy[list(X)], lazy["y"], cv=cv).selected_features_)


def test_an_error_names_the_partition(claims):
    X, y, _ = claims(9000)
    y[6010] = None
    with pytest.raises(ValueError, match=r"in partition 2, the target 'claim' has missing labels .* 10"):
        fit(dd.from_pandas(X, npartitions=3), dd.from_pandas(y, npartitions=3))


@pytest.mark.parametrize("method", ["predict", "predict_proba", "predict_log_proba"])
def test_prediction_is_lazy(claims, method):
    X, y, _ = claims(900)
    model, read = fit(X, y), []

    def part(start):
        read.append(start)
        return X[start : start + 300]

    lazy = getattr(model, method)(dd.from_map(part, [0, 900, 300, 600], meta=X[:0]))
    assert read == []
    assert np.array_equal(lazy.compute(), getattr(model, method)(X))


def test_score_and_a_lacking_column_on_dask(claims):
    X, y, _ = claims(900)
    model, lazy = fit(X, y), dd.from_pandas(X, npartitions=3)
    assert model.score(lazy, dd.from_pandas(y, npartitions=3)) == model.score(X, y)
    with pytest.raises(ValueError, match="lacks columns that the model needs: 'a'"):
        model.predict(lazy.drop(columns="a"))


def merged(X, y):
    frame = dd.from_pandas(X.assign(y=y, key=np.arange(len(y)) % 50), npartitions=6)
    return frame.merge(dd.from_pandas(pd.DataFrame({"key": range(50)}), npartitions=6), on="key")


@pytest.mark.filterwarnings("error")
def test_labels_stay_with_the_rows_of_a_shuffled_frame(claims):
    X, y, _ = claims(3000)
    frame, model = merged(X, y), fit(X, y)
    assert model.score(frame[list(X)], frame["y"]) == model.score(X, y)
    gathered = NaiveBayes().fit(frame[list(X)], frame["y"])
    np.testing.assert_allclose(gathered.predict_proba(X), NaiveBayes().fit(X, y).predict_proba(X))


def test_a_shuffle_that_would_run_again_is_warned_of(claims, recwarn):
    X, y, _ = claims(3000)
    frame, model = merged(X, y), fit(X, y)
    for use in (
        lambda: fit(frame[list(X)], frame["y"]),
        lambda: NaiveBayes().fit(frame[list(X)], y),
        lambda: model.predict(frame),
    ):
        with pytest.warns(UserWarning, match="comes from a shuffle"):
            use()
    model.predict(frame.persist())
    assert not recwarn.list


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def on_cluster(client, X, y, weights, groups, **options):
    frame = dd.from_pandas(X.assign(y=y, weights=weights, groups=groups), npartitions=9)
    with dask.config.set(scheduler=client):
        return fit(frame[list(X)], frame["y"], frame["weights"], frame["groups"], **options)


def test_a_cluster_gives_the_same_model_and_sends_only_a_sample(claims, client, monkeypatch):
    X, y, _ = claims(30_000)
    weights, groups = np.where(y == "yes", 2.5, 1.0), [f"g{i % 3000}" for i in range(len(y))]
    options, arrived = {"pairs": "auto", "max_bins": 5, **FLOOR}, []
    whole = fit(X, y, weights, groups, **options)
    compute = Delayed.compute

    def spy(self, **keywords):
        result = compute(self, **keywords)
        arrived.append(len(getattr(result, "X", ())))
        return result

    monkeypatch.setattr(Delayed, "compute", spy)
    assert_same(on_cluster(client, X, y, weights, groups, **options), whole, X)
    assert 2000 < sum(arrived) < 10_000


def test_a_worker_that_is_killed_in_the_middle_changes_nothing(claims, client, monkeypatch):
    X, y, _ = claims(30_000)
    weights, groups = np.ones(len(y)), np.arange(len(y))
    whole, residuals, killed = fit(X, y, weights, groups), totals.Totals.residuals, []

    def after_a_kill(self, *arguments):
        if not killed:
            holder = max(client.has_what().items(), key=lambda each: len(each[1]))[0]
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], signal.SIGKILL)
        return residuals(self, *arguments)

    monkeypatch.setattr(totals.Totals, "residuals", after_a_kill)
    assert_same(on_cluster(client, X, y, weights, groups), whole, X)
    assert len(killed) == 1
