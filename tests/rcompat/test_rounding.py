import numba
import numpy as np
import pytest

from snb._rcompat.rounding import extended_add


@numba.njit
def row_sums(values):
    out = np.empty(len(values))
    for row in range(len(values)):
        high, low = 0.0, 0.0
        for value in values[row]:
            high, low = extended_add(high, low, value)
        out[row] = high + low
    return out


@pytest.mark.skipif(np.finfo(np.longdouble).nmant != 63, reason="long double is not x87's here")
@pytest.mark.parametrize("kind", ["logs", "signed", "near powers of two"])
def test_sums_round_as_long_double_does(kind):
    rng = np.random.RandomState(0)
    shape = (100_000, 12)
    values = {
        "logs": np.log(rng.rand(*shape)) * 10.0 ** rng.randint(-6, 1, shape),
        "signed": rng.randn(*shape) * 10.0 ** rng.randint(-6, 3, shape),
        "near powers of two": np.c_[
            np.ones(shape[0]), rng.randint(-999, 999, shape) * 2.0**-66, -np.ones(shape[0])
        ],
    }[kind]
    expected = np.cumsum(values.astype(np.longdouble), axis=1)[:, -1].astype(float)
    assert (expected != np.cumsum(values, axis=1)[:, -1]).any()
    np.testing.assert_array_equal(row_sums(values), expected)
