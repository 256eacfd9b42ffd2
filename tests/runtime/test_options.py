"""R's numbers are doubles, so every integer option takes a float that is whole."""

import numpy as np
import pytest

import snb
from snb._runtime.options import whole_number
from snb.baselines import CFS, Boruta, Lasso, SelectiveNB

X, y = snb.datasets.load_example("iris")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (snb.SparseNB, {"n_cuts": 2, "n_draws": 3, "random_state": 1, "n_jobs": 1, "categorical": 3}),
        (snb.SparseNBCV, {"max_features": 2, "cv": 3, "random_state": 1, "n_jobs": -1}),
        (Boruta, {"max_runs": 20, "random_state": 1}),
        (CFS, {"patience": 2}),
        (SelectiveNB, {"n_starts": 2, "random_state": 1}),
        (Lasso, {"random_state": 1}),
    ],
)
def test_whole_floats_give_the_same_model(kind, options, tmp_path):
    kind(**{name: float(value) for name, value in options.items()}).fit(X, y).save(tmp_path / "model.json")
    expected = kind(**options).fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(snb.load(tmp_path / "model.json").predict_proba(X), expected)


def test_whole_floats_give_the_same_evaluation():
    results = [
        snb.evaluate(snb.NaiveBayes(), X, y, runs=one, folds=3 * one, random_state=one, n_jobs=one)[
            "accuracy"
        ]
        for one in (1, 1.0)
    ]
    assert results[0].equals(results[1])


def test_whole_floats_give_the_same_simulation():
    made = [snb.datasets.make_blocks(20 * one, 8 * one, random_state=one)[0] for one in (1, 1.0)]
    assert made[0].equals(made[1])


@pytest.mark.parametrize("value", [2.5, True, np.True_, np.inf, np.nan, "2", 0.0])
def test_anything_else_is_refused(value):
    with pytest.raises(ValueError, match="n must be an integer of at least 1"):
        whole_number("n", value)
