import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import snb
from snb._cli import main
from snb.datasets import load_example


def untimed(frame):
    return frame.drop(columns="fit_time")


def test_measures_equal_scikit_learns_on_the_same_folds():
    X, y = load_example("wine")
    model = make_pipeline(SelectKBest(k=3), GaussianNB())
    ours = snb.evaluate(model, X, y, runs=2, folds=3, random_state=4).query("run == 1")
    names = ["accuracy", "roc_auc_ovo", "neg_log_loss", "recall_macro", "precision_macro"]
    theirs = cross_validate(model, X, y, cv=StratifiedKFold(3, shuffle=True, random_state=5), scoring=names)
    recall, precision = (ours.filter(like=kind).mean(axis=1) for kind in ("recall", "precision"))
    for name, values in zip(names, [ours.accuracy, ours.auc, -ours.log_loss, recall, precision], strict=True):
        np.testing.assert_allclose(values, theirs[f"test_{name}"], atol=1e-12)
    assert ours["n_features"].tolist() == [3, 3, 3]


def test_a_model_without_probabilities_is_ranked_by_its_scores():
    folds = snb.evaluate(RidgeClassifier(), *load_example("breast_cancer"), runs=1, folds=2)
    assert (folds["auc"] > 0.95).all() and folds["log_loss"].isna().all()


def test_infeasible_folds_keep_their_rows(loans):
    with pytest.warns(UserWarning, match=r"\d+ of 10 folds are infeasible"):
        folds = snb.evaluate(snb.SparseNB(constraints=["accuracy > 0.93"]), *loans, runs=2, folds=5)
    assert 0 < folds["feasible"].sum() < len(folds) == 10
    assert folds["accuracy"].notna().tolist() == folds["feasible"].tolist()


@pytest.mark.filterwarnings("ignore:The least populated class")
def test_a_class_absent_from_a_folds_training_rows_has_recall_zero(loans):
    X, y = loans
    folds = snb.evaluate(snb.SparseNB(), X, y.mask(y.index == 0, "a lone one"), runs=1, folds=4)
    assert folds["recall:a lone one"].dropna().tolist() == [0]


@pytest.mark.parametrize(
    "options", [{"runs": 0}, {"folds": 1}, {"folds": 999}, {"random_state": -1}, {"n_jobs": 0}]
)
def test_a_bad_option_is_named(loans, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        snb.evaluate(snb.SparseNB(), *loans, **options)


def test_one_thread_two_threads_processes_and_dask_agree(tmp_path):
    X, y = load_example("wine")

    def folds(threads=None, n_jobs=None):
        return untimed(snb.evaluate(snb.SparseNB(n_jobs=threads), X, y, runs=2, folds=3, n_jobs=n_jobs))

    found = [folds(), folds(threads=2), folds(n_jobs=2)]
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:

        def tasks_run():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        with joblib.parallel_config(backend="dask"):
            found.append(folds())
        by_function = tasks_run()
        command = [
            "evaluate",
            "--example",
            "wine",
            "--runs",
            "2",
            "--folds",
            "3",
            "-o",
            str(tmp_path / "folds.csv"),
        ]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        assert tasks_run() > by_function > 0
    found.append(
        untimed(pd.read_csv(tmp_path / "folds.csv", converters=dict.fromkeys(found[0].columns[3:-1], float)))
    )
    for other in found[1:]:
        pd.testing.assert_frame_equal(other, found[0], check_exact=True)
