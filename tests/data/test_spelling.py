import json
from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._data.dates import DURATION, ISO, likely_formats, parse_times
from snb._data.spelling import Spelling, parse_booleans, parse_number, parse_numbers


@given(st.lists(st.text("019.,-+e '\u2212\uff13²inf", max_size=9).map(str.strip)), st.sampled_from(".,"))
def test_many_numbers_are_read_as_each_alone(texts, decimal):
    expected = np.array([parse_number(text, decimal) for text in texts], dtype=float)
    np.testing.assert_array_equal(parse_numbers(texts, decimal), expected)


@given(st.lists(st.floats(-1e12, 1e12)))
def test_amounts_are_correctly_rounded(values):
    texts = [f"{value:,.6f} €".translate(str.maketrans(",.", ".,")) for value in values]
    found, _ = Spelling(decimal=",", unit="€").numbers(texts)
    assert found.tolist() == [float(f"{value:.6f}") for value in values]


def test_missing_cells_differ_from_unreadable_ones():
    values, unreadable = Spelling(missing=("-999", "refused"), unit="$").numbers(
        ["$5", "-999.0", "refused", "", "-", "NA", "€5", "five"]
    )
    np.testing.assert_array_equal(values, [5] + [np.nan] * 7)
    assert unreadable.tolist() == [False] * 6 + [True] * 2


def test_missing_dates_differ_from_unreadable_ones():
    values, unreadable = Spelling(missing=("1900-01-01",)).times(
        ["2024-01-02", "1900-01-01", "", "now", "2024"]
    )
    assert values.isna().tolist() == [False, True, True, True, True]
    assert unreadable.tolist() == [False, False, False, True, True]


def test_booleans():
    np.testing.assert_array_equal(parse_booleans(["TRUE", "false", "T"]), [1, 0, np.nan])


def test_a_spelling_is_plain_data():
    spelling = Spelling(("-9",), False, ",", "%", "%d/%m/%Y")
    assert Spelling(**json.loads(json.dumps(asdict(spelling)))) == spelling


@pytest.mark.parametrize(
    ("written", "date_format"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", ISO),
        ("%d/%m/%Y %H:%M:%S.%f", "%d/%m/%Y"),
        ("%b %d, %Y %H:%M:%S.%f", "%b %d, %Y"),
    ],
)
@given(times=st.lists(st.datetimes(min_value=datetime(1000, 1, 1)), min_size=1, max_size=5))
def test_written_dates_are_read_back(written, date_format, times):
    texts = [time.strftime(written) for time in times]
    assert date_format in likely_formats(texts)
    assert parse_times(texts, date_format).tolist() == times


@given(st.lists(st.timedeltas(timedelta(-9999), timedelta(9999))))
def test_written_durations_are_read_back(durations):
    assert parse_times([str(duration) for duration in durations], DURATION).tolist() == durations
