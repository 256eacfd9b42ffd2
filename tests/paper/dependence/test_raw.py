import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from snb._paper.dependence import pairs
from snb._paper.dependence.raw import MEASURES, pairwise
from tests.paper.dependence import plain_measures

each_measure = pytest.mark.parametrize("measure", MEASURES)

TIED = st.sampled_from([0.0, -0.0, 1.0, 2.0, 3.0, 0.1, -7.5])
CELLS = {
    "tied": TIED,
    "gaps": TIED | TIED | st.sampled_from([np.nan, np.nan, np.inf, -np.inf]),
    "any size": st.floats(allow_infinity=False),
}


def plain_matrix(values, measure):
    p, n = values.shape
    out = np.empty((p, p))
    for i, j in zip(*np.triu_indices(p), strict=True):
        x, y = values[[i, j]][:, ~np.isnan(values[[i, j]]).any(axis=0)].tolist()
        out[i, j] = out[j, i] = getattr(plain_measures, measure)(x, y)
    if measure == "hoeffding" and n >= 5:
        np.fill_diagonal(out, 1)
    return out


def dependent_table(p, n, seed=0):
    generator = np.random.default_rng(seed)
    return generator.normal(size=(p, n)) + np.sin(generator.normal(size=n) * np.arange(p)[:, None])


@each_measure
@pytest.mark.parametrize("kind", CELLS)
@given(data=st.data())
def test_small_tables_match_the_definition(measure, kind, data):
    shape = data.draw(st.tuples(st.integers(1, 3), st.integers(1, 12)))
    values = data.draw(arrays(np.float64, shape, elements=CELLS[kind], fill=st.nothing()))
    np.testing.assert_allclose(pairwise(values, measure), plain_matrix(values, measure), rtol=0, atol=1e-12)


@each_measure
def test_complete_and_incomplete_features_mix(measure):
    values = dependent_table(5, 30).round(1)
    values[1, :7] = values[3, 5:9] = np.nan
    np.testing.assert_allclose(pairwise(values, measure), plain_matrix(values, measure), rtol=0, atol=1e-12)


@pytest.mark.parametrize(("n", "decimals"), [(32, 9), (100, 9), (130, 1), (243, 9), (300, 0)])
def test_mic_matches_the_definition_where_clumps_are_joined(n, decimals):
    values = dependent_table(3, n, seed=n)[1:].round(decimals)
    assert pairwise(values, "mic")[0, 1] == pytest.approx(plain_measures.mic(*values.tolist()), abs=1e-12)


@each_measure
def test_threads_and_task_size_change_no_bit(measure, monkeypatch):
    values = dependent_table(12, 90).round(1)
    values[::5, ::7] = np.nan
    expected = pairwise(values, measure, 1)
    monkeypatch.setattr(pairs, "_NANOSECONDS_PER_TASK", 20_000)
    np.testing.assert_array_equal(pairwise(values, measure, 3), expected)


@each_measure
@pytest.mark.parametrize(("scale", "offset"), [(2.0**-1060, 0), (2.0**1000, 0), (1, 2.0**52), (1e-7, 0)])
def test_units_and_offsets_do_not_matter(measure, scale, offset):
    values = (100 * dependent_table(3, 200)).round()
    moved = pairwise(values * scale + offset, measure)
    np.testing.assert_allclose(moved, pairwise(values, measure), rtol=0, atol=1e-13)


@each_measure
def test_the_values_are_left_alone(measure):
    values = dependent_table(3, 20)
    values[0, 0] = np.nan
    original = values.copy()
    pairwise(values, measure)
    np.testing.assert_array_equal(values, original)


@each_measure
def test_no_samples_is_undefined(measure):
    np.testing.assert_array_equal(pairwise(np.empty((2, 0)), measure), np.full((2, 2), np.nan))


def test_an_unknown_measure_is_refused():
    with pytest.raises(ValueError, match=r"dependence must be one of pearson.*'kendall'"):
        pairwise(np.ones((2, 5)), "kendall")


def test_a_callable_gets_its_own_copy_of_the_complete_rows():
    def spoiling(x, y):
        value = x @ y
        x[:] = y[:] = 0
        return value

    values = np.array([[1, 2, 3, np.nan], [np.nan, -1, -2, 5], [np.nan, np.nan, 1, 1]])
    np.testing.assert_array_equal(
        pairwise(values, spoiling, 2), [[14, -8, np.nan], [-8, 30, 3], [np.nan, 3, 2]]
    )


@pytest.mark.parametrize("result", [1, True, np.True_, np.float32(1), np.array(1.0)])
def test_a_callable_may_return_any_real_number(result):
    assert pairwise(np.eye(2), lambda x, y: result).tolist() == [[1, 1], [1, 1]]


@pytest.mark.parametrize("result", [None, "0.5", (0.5, 0.01), np.eye(2), 1j])
def test_a_callable_that_returns_anything_else_is_refused(result):
    with pytest.raises(ValueError, match="dependence must return one real number"):
        pairwise(np.eye(2), lambda x, y: result)
