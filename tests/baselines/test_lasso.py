import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss

from snb.baselines import Lasso, _group_lasso
from snb.baselines._group_lasso import MultinomialLoss, Solver
from tests.baselines.samples import mixed

WIDTHS = np.array([1, 1, 3, 1, 2])


def problem(seed, l1_ratio, tol):
    rng = np.random.default_rng(seed)
    y = (np.arange(60) % 3).astype(np.int32)
    design = rng.normal(size=(8, 60)) + rng.normal(size=60) + rng.normal(size=(8, 3))[:, y] / 2
    design[0] = 1
    return Solver(MultinomialLoss(design, y), WIDTHS, l1_ratio, tol), design, y


@given(st.integers(0, 99), st.floats(0, 1), st.floats(0.01, 0.3), st.sampled_from([1e-3, 1e-5]))
def test_solution_meets_the_optimality_conditions(seed, l1_ratio, penalty, tol):
    solver, design, y = problem(seed, l1_ratio, tol)
    coef = solver.solve(penalty, solver.null_model())
    pull = design @ (np.eye(3)[y] - softmax(design.T @ coef, axis=1)) / 60 / penalty
    slack = 5 * tol  # the solver's test is made one step before the point it returns
    assert np.abs(pull[0]).max() < slack
    for rows in np.split(np.arange(8), np.cumsum(WIDTHS))[1:-1]:
        group, weight = coef[rows], (1 - l1_ratio) * np.sqrt(3 * len(rows))
        if group.any():
            rest = pull[rows] - weight * group / np.linalg.norm(group) - l1_ratio * np.sign(group)
            assert (np.abs(rest) < slack + l1_ratio * (group == 0)).all()
        else:
            assert np.linalg.norm(np.maximum(np.abs(pull[rows]) - l1_ratio, 0)) < weight + slack


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_the_path_starts_where_the_first_feature_enters(l1_ratio):
    solver, _, _ = problem(0, l1_ratio, 1e-5)
    largest = solver.largest_penalty()
    assert not solver.solve(largest * 1.001, solver.null_model())[1:].any()
    assert solver.solve(largest * 0.999, solver.null_model())[1:].any()


def test_validation_picks_a_better_penalty_than_either_extreme():
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=3150)
    X = rng.normal(size=(3150, 60)) + np.outer(y, np.arange(60) < 3)
    chosen = Lasso(random_state=0).fit(X[:450], y[:450])
    others = [Lasso(penalty=chosen.penalty_ * factor).fit(X[:450], y[:450]) for factor in (0.1, 4)]
    losses = [log_loss(y[450:], model.predict_proba(X[450:])) for model in (chosen, *others)]
    assert losses[0] < min(losses[1:])


def test_the_chosen_penalty_is_refitted_on_all_rows():
    X, y = mixed()
    chosen = Lasso(tol=1e-5, random_state=0).fit(X, y)
    fixed = Lasso(tol=1e-5, penalty=chosen.penalty_).fit(X, y)
    np.testing.assert_allclose(chosen.predict_proba(X), fixed.predict_proba(X), atol=1e-5)


def test_a_very_rare_class_does_not_end_the_path_early():
    y = np.arange(20_000) < 9
    X = np.random.default_rng(0).normal(size=(20_000, 2)) + np.outer(y, [0, 9])
    assert Lasso(random_state=0).fit(X, y).predict(X).tolist() == y.tolist()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    X, y = mixed()
    scaled = X.assign(size=(X["size"] + 1000) * unit)
    first, second = (
        Lasso(penalty=0.02, tol=1e-5).fit(table, y).predict_proba(table) for table in (X, scaled)
    )
    np.testing.assert_allclose(first, second, atol=1e-5)


def test_missing_values_and_unseen_levels_count_as_the_mean():
    X, y = mixed()
    model = Lasso(penalty=0.05).fit(X[["size", "colour"]], y)
    new = pd.DataFrame({"size": [np.nan, *[X["size"].mean()] * 3], "colour": [None, "pink", "red", "tan"]})
    odds = np.diff(model.predict_log_proba(new))[:, 0]
    shares = X["colour"].value_counts(normalize=True)[["red", "tan"]]
    assert odds[:2] == pytest.approx([odds[2:] @ shares] * 2)


def test_infinity_is_refused_by_name():
    X, y = mixed()
    model = Lasso(penalty=0.05).fit(X, y)
    X.loc[7, "size"] = np.inf
    for call in (lambda: model.predict(X), lambda: Lasso().fit(X, y)):
        with pytest.raises(ValueError, match="column 'size' is infinite at position 7"):
            call()


def test_an_unfinished_fit_warns(monkeypatch):
    monkeypatch.setattr(_group_lasso, "_MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="did not converge at penalty 0.01"):
        Lasso(penalty=0.01).fit(*mixed())
