"""What the card, the summary, the reasons and the report say of a model."""

import numpy as np
import pandas as pd
import pytest

import snb
from snb._model.reasons import conditions
from snb._model.shift import shifts
from tests.by_hand import with_terms


@pytest.mark.parametrize(("zone", "cut"), [(None, "2020-08-01"), ("America/New_York", "2020-08-01 UTC")])
def test_the_cuts_of_dates_with_a_zone_say_that_they_are_in_utc(zone, cut):
    X = pd.DataFrame({"day": pd.date_range("2020-07-30", periods=4, tz=zone)})
    bins = snb.Bins(np.array([pd.Timestamp("2020-08-01").timestamp()]))
    model = with_terms(X, [0, 1, 0, 1], [{"day": bins}])
    assert model.scorecard()["bin"].tolist()[1:3] == [f"<= {cut}", f"> {cut}"]
    assert f"<= {cut} " in model.summary()
    assert conditions("day", model.terms_[0].bins[0])[0] == f"day <= {cut}"


def test_weights_are_not_taken_for_rows_in_a_shift():
    X, y = pd.DataFrame({"x": [0.0, 1.0] * 50}), [0, 1] * 50
    model = snb.NaiveBayes(discretize=True).fit(X, y, sample_weight=np.full(100, 1000))
    (shift,) = shifts(model.model_, {"x": X["x"].to_numpy()})
    assert shift.by_chance == pytest.approx(3.841459 * (1 / 100 + 1 / 100))
