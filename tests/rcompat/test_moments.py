"""Against x87 arithmetic where the processor has it, and against exact fractions everywhere."""

import statistics
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snb
from snb._rcompat.moments import mean_and_sd, sum_over


def samples():
    rng = np.random.default_rng(0)
    for n in [*range(1, 300), 1000, 20_001]:
        x = rng.normal(size=n)
        for values in (x, np.round(x, 1), x + 1e9, x - x.mean(), np.exp(9 * x)):
            yield values * rng.choice([1, 1, 1e160, 1e-160, 1e-308, 1e280])


@pytest.mark.skipif(np.finfo(np.longdouble).nmant != 63, reason="long double is not x87's here")
def test_every_bit_is_that_of_extended_precision():
    for values in samples():
        wide = values.astype(np.longdouble)
        mean = float(wide.mean() + (wide - wide.mean()).mean())
        sd = float(np.sqrt(np.square(wide - mean).sum() / max(1, len(values) - 1)))
        assert mean_and_sd(values) == (mean, sd)
        assert sum_over(values, len(values)) == float(np.cumsum(wide)[-1] / len(values))


@given(st.lists(st.integers(0, 1000), min_size=2, max_size=200), st.sampled_from([0.1, 1e160, 1e-160, 1e304]))
def test_the_exact_values_are_met_at_any_scale(whole, scale):
    values = [each * scale for each in whole]
    exact = statistics.mean(values), statistics.stdev(values)
    assert mean_and_sd(np.array(values)) == pytest.approx(exact, rel=1e-15, abs=0)


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 300))
def test_a_constant_is_its_own_mean(value, n):
    assert mean_and_sd(np.full(n, value)) == (value, 0)


def test_the_library_does_not_use_the_platforms_long_double():
    sources = Path(snb.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "longdouble" in path.read_text(encoding="utf-8")] == []
