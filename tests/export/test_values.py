import datetime
import decimal
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from snb.export._file.values import decode, encode


def through_json(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary()
    | st.dates()
)


@given(
    st.recursive(
        scalars,
        lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(), inner),
        max_leaves=8,
    )
)
def test_values_come_back_with_their_types(value):
    assert repr(through_json(value)) == repr(value)


@pytest.mark.parametrize(
    "value",
    [
        pd.Timestamp("2020-01-01 00:00:00.000000001+01:00"),
        pd.Timedelta(5, "ns"),
        pd.Period("2020Q3"),
        decimal.Decimal("1.10"),
        datetime.time(1, 2),
    ],
)
def test_rarer_levels_come_back(value):
    assert through_json(value) == value


@given(
    arrays.arrays(
        st.sampled_from(["f8", "i8", "?", "U3", "M8[s]"]), st.sampled_from([(0, 2), (3,), (70, 70)])
    )
)
def test_arrays_come_back_exactly(array):
    np.testing.assert_array_equal(through_json(array), array, strict=True)
