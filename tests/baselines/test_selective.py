import numpy as np
import pytest
from hypothesis import given

from snb.baselines import SelectiveNB
from tests.baselines import plain_rivals as plain
from tests.baselines.samples import as_frame, coded_tables, varying

pytestmark = pytest.mark.filterwarnings("ignore:SelectiveNB selected no feature")


@given(coded_tables())
def test_cost_is_the_plain_one_and_no_single_change_lowers_it(table):
    columns, X, y = table
    model = SelectiveNB(random_state=0).fit(X, y)
    chosen = set(model.get_support(indices=True).tolist())
    assert model.cost_ == pytest.approx(plain.map_cost(columns, y, chosen), abs=1e-10)
    assert all(plain.map_cost(columns, y, chosen ^ {j}) > model.cost_ - 1e-7 for j in varying(columns))


@pytest.mark.parametrize("seed", range(6))
def test_search_finds_the_subset_of_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=60)
    columns = [np.where(rng.random(60) < share, y, rng.integers(3, size=60)) for share in (0.6, 0.5, 0.4, 0)]
    columns += [np.where(rng.random(60) < 0.85, column, y) for column in columns[:2]]
    columns, y = [column.tolist() for column in columns], y.tolist()
    best = min(plain.subsets(range(6)), key=lambda subset: plain.map_cost(columns, y, subset))
    model = SelectiveNB(random_state=seed).fit(as_frame(columns), y)
    assert model.get_support(indices=True).tolist() == list(best)


@pytest.mark.parametrize("laplace", [0, 1, 1e-120])
def test_cost_is_the_log_loss_of_the_model_when_classes_are_far_apart(laplace):
    rng = np.random.default_rng(0)
    y = rng.integers(12, size=3000)
    X = rng.normal(size=(12, 40))[y] * 2 + rng.normal(size=(3000, 40))
    model = SelectiveNB(laplace=laplace, n_starts=2, random_state=0).fit(X, y)
    k = model.support_.sum()
    prior = np.log(41) + np.log(np.arange(40, 40 + k) / np.arange(1, k + 1)).sum()
    assert model.cost_ == pytest.approx(
        prior - model.predict_log_proba(X)[np.arange(3000), y].sum(), abs=1e-7
    )
