import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import StratifiedKFold, cross_val_score

import snb
from snb._evaluation.comparison import measure_by_fold, summarise

METHODS = ["Classic NB", "SparseNB", "CFS", "Boruta", "SelectiveNB", "Lasso"]


def rows_of(folds, method):
    return folds[folds["method"] == method].drop(columns=["method", "fit_time"]).reset_index(drop=True)


def test_each_method_gets_what_evaluate_gives_it(loans):
    folds = snb.compare(*loans, runs=2, folds=2, random_state=3)
    assert folds["method"].unique().tolist() == METHODS
    rivals = [getattr(snb.baselines, name)() for name in METHODS[2:]]
    for name, model in zip(METHODS, [snb.NaiveBayes(discretize=True), snb.SparseNB(), *rivals], strict=True):
        alone = snb.evaluate(model, *loans, runs=2, folds=2, random_state=3).drop(columns="fit_time")
        pd.testing.assert_frame_equal(rows_of(folds, name), alone)


def test_folds_are_shared_without_a_seed(loans):
    twins = {"a": snb.NaiveBayes(), "b": snb.NaiveBayes()}
    folds = snb.compare(*loans, twins, baselines=False, folds=3, random_state=None)
    pd.testing.assert_frame_equal(rows_of(folds, "a"), rows_of(folds, "b"))


def test_infeasible_folds_are_named_and_counted(loans):
    estimators = {"strict": snb.SparseNB(constraints="accuracy > 1"), "free": snb.SparseNB()}
    with pytest.warns(UserWarning, match="strict: 3 of 3 folds are infeasible"):
        folds = snb.compare(*loans, estimators, baselines=False, folds=3)
    table = summarise(folds, ["accuracy"])
    assert table["infeasible"].to_dict() == {"strict": 3, "free": 0}
    assert table["accuracy"].isna().tolist() == [True, False]


def test_a_baseline_that_refuses_the_data_does_not_lose_the_others(loans):
    X, y = loans
    with pytest.warns(UserWarning, match="Lasso is left out: .*income"):
        folds = snb.compare(X.assign(income=X["income"].mask(X.index < 9, np.inf)), y, folds=2)
    assert folds["method"].unique().tolist() == METHODS[:-1]


@pytest.mark.parametrize(
    ("measure", "scoring"),
    [("balanced_accuracy", "balanced_accuracy"), ("f1:bad", make_scorer(f1_score, pos_label="bad"))],
)
def test_derived_measures_are_scikit_learns(loans, measure, scoring):
    folds = snb.compare(*loans, {"nb": snb.NaiveBayes()}, baselines=False, folds=3)
    splits = StratifiedKFold(3, shuffle=True, random_state=0)
    expected = cross_val_score(snb.NaiveBayes(), *loans, cv=splits, scoring=scoring)
    np.testing.assert_allclose(measure_by_fold(folds, measure), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": [snb.SparseNB()]}, "estimators must map names"),
        ({"estimators": {}, "baselines": False}, "nothing to compare"),
        ({"estimators": {"mine": snb.SparseNB(scoring="recall:ugly")}}, "ugly"),
        ({"estimators": {}, "folds": 1}, "folds must be"),
    ],
)
def test_refusals(loans, options, message):
    with pytest.raises(ValueError, match=message):
        snb.compare(*loans, **options)
