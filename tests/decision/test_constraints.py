import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb import Constraint, InfeasibleError, SparseNB
from snb._decision.constraints import parse_constraint


@given(st.text("<>=:+ 5Ké", min_size=1).map(lambda text: f"{text}x"), st.integers(0, 100), st.booleans())
def test_text_is_read_from_the_right(label, percent, strict):
    constraint = Constraint(f"recall:{label}", percent / 100, strict=strict)
    assert parse_constraint(str(constraint)) == constraint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recall:good > 85", "write 0.85"),
        ("recall:good > 85%", "write 0.85"),
        ("recall:good < 0.5", "must read MEASURE > x"),
        ("recall:>50K", "must read MEASURE > x"),
        ("accuracy > nan", "must be a number"),
        ("sensitivity > 0.5", "unknown measure"),
        ("recall:fair > 0.5", "label 'fair'"),
        (0.5, "text or Constraint"),
    ],
)
def test_bad_constraints_are_named(loans, text, message):
    with pytest.raises(ValueError, match=message):
        SparseNB(constraints=[text]).fit(*loans)


@pytest.mark.parametrize(
    ("labels", "constraint"),
    [
        ((">50K", "<=50K"), "recall:>50K >= 0.8"),
        ((1, 0), "recall:1 >= 0.8"),
        ((1.0, 2.0), "recall:1 >= 0.8"),
        ((True, False), "recall:TRUE >= 0.8"),
        (("01", "1"), "recall: 01 >= 0.8"),
        (((1, 2), (3, 4)), Constraint("recall", 0.8, label=(1, 2))),
    ],
)
def test_a_floor_holds_on_the_validation_rows_for_any_label(loans, labels, constraint):
    X, y = loans
    model = SparseNB(constraints=constraint, random_state=1).fit(X, [labels[v == "good"] for v in y])
    rows = model.validation_rows_
    predicted = model.predict(X.iloc[rows[y[rows] == "bad"]])
    recall = np.mean([label == labels[0] for label in predicted.tolist()])
    candidates = model.candidates_
    assert recall >= 0.8
    assert recall == candidates.loc[candidates["selected"], f"recall:{labels[0]}"].item()
    assert candidates["feasible"].tolist() == (candidates[f"recall:{labels[0]}"] >= 0.8).tolist()


def test_strict_and_inclusive_floors_differ_at_the_best_value(loans):
    best = SparseNB(random_state=0).fit(*loans).candidates_["accuracy"].max()
    assert SparseNB(constraints=[f"accuracy >= {best}"], random_state=0).fit(*loans).selected_features_
    with pytest.raises(InfeasibleError, match="the nearest reaches accuracy") as caught:
        SparseNB(constraints=[f"accuracy > {best}"], random_state=0).fit(*loans)
    assert pickle.loads(pickle.dumps(caught.value)).nearest == {"accuracy": best}
