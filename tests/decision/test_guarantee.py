from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb import InfeasibleError
from snb._data.labels import Classes
from snb._decision.goal import Goal
from snb._decision.guarantee import guaranteed_offsets, min_held_out_rows, plan_guarantees, tolerance_rank


def guarantees_for(floors, n_classes, count=300):
    classes = Classes(np.arange(n_classes))
    goal = Goal("accuracy", [f"recall:{k} >= {floor}" for k, floor in floors.items()], classes)
    return plan_guarantees(goal, 0.9, np.full(n_classes, count), classes)


def draw(rng, n_classes, each):
    y = np.repeat(np.arange(n_classes), each)
    return rng.normal(size=(len(y), n_classes)) + 2.2 * np.eye(n_classes)[y], y


@given(st.integers(1, 150), st.floats(0.01, 0.99), st.floats(0.51, 0.999))
def test_the_rank_is_the_largest_that_the_binomial_allows(n, floor, confidence):
    def at_least(r):
        return sum(comb(n, i) * (1 - floor) ** i * floor ** (n - i) for i in range(r, n + 1))

    rank = tolerance_rank(n, floor, confidence)
    assert at_least(rank) >= confidence - 1e-12
    assert at_least(rank + 1) < confidence + 1e-12
    assert (rank > 0) == (n >= min_held_out_rows(floor, confidence))


@pytest.mark.parametrize(
    ("floor", "confidence", "rows"), [(0.9, 0.9, 22), (0.95, 0.95, 59), (0.99, 0.9, 230), (0, 0.9, 1)]
)
def test_rows_needed(floor, confidence, rows):
    assert min_held_out_rows(floor, confidence) == rows


def test_two_floors_share_the_risk():
    assert tolerance_rank(100, 0.9, 0.9) == 6
    assert [guarantee.rank for guarantee in guarantees_for({0: 0.9}, 2)] == [6]
    assert tolerance_rank(100, 0.9, 0.9**0.5) == 5
    assert [guarantee.rank for guarantee in guarantees_for({0: 0.9, 1: 0.9}, 2)] == [5, 5]


@pytest.mark.parametrize(
    ("n_classes", "floors"),
    [
        (2, {1: 0.9}),
        (2, {0: 0.8, 1: 0.9}),
        (4, {2: 0.9}),
        (4, {0: 0.85, 1: 0.8}),
        (3, {0: 0.85, 1: 0.7, 2: 0.7}),
    ],
)
def test_floors_hold_together_at_the_worst_offsets_allowed(n_classes, floors):
    rng, guarantees = np.random.default_rng(0), guarantees_for(floors, n_classes)
    new, truth = draw(rng, n_classes, 10_000)
    new = {k: new[truth == k] for k in floors}
    broken, returned = 0, 0
    for _ in range(300):
        try:
            offsets, min_gaps = guaranteed_offsets(
                guarantees, *draw(rng, n_classes, 100), np.zeros(n_classes)
            )
        except InfeasibleError:
            continue
        assert (offsets[:, None] - offsets >= min_gaps - 1e-12).all()
        worst = {k: np.where(np.arange(n_classes) == k, 0, -min_gaps[k]) for k in floors}
        broken += any(
            np.mean(np.argmax(new[k] + worst[k], axis=1) == k) < floor for k, floor in floors.items()
        )
        returned += 1
    assert returned > 250
    assert 5 <= broken <= 40  # 30 is allowed on average, with a deviation of 5


def test_tied_margins_all_count_as_right():
    scores, y = np.tile([1.0, 0.0], (100, 1)), np.ones(100, dtype=int)
    offsets, _ = guaranteed_offsets(guarantees_for({1: 0.9}, 2), scores, y, np.zeros(2))
    assert np.argmax(scores + offsets, axis=1).all()


def test_floors_that_conflict_are_refused():
    with pytest.raises(InfeasibleError, match="cannot be promised together") as error:
        guaranteed_offsets(
            guarantees_for({0: 0.97, 1: 0.97}, 2), *draw(np.random.default_rng(0), 2, 100), np.zeros(2)
        )
    assert set(error.value.nearest) == {"recall:0", "recall:1"}
