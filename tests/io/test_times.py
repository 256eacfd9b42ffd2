from datetime import UTC, datetime, timedelta

import pytest

from snb._io import read_table


def column(*cells):
    return "x;y\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2024-01-02", "NA", "-", "9999-12-31"], [datetime(2024, 1, 2), None, None, datetime(9999, 12, 31)]),
        (
            ["2024-01-02T03:04:05.25", "2024-01-03"],
            [datetime(2024, 1, 2, 3, 4, 5, 250000), datetime(2024, 1, 3)],
        ),
        (["2024-01-02 03:00+01:00", "2024-01-02 02:00:00 UTC"], [datetime(2024, 1, 2, 2, tzinfo=UTC)] * 2),
        (["01/02/2024", "13/02/2024 08:30"], [datetime(2024, 2, 1), datetime(2024, 2, 13, 8, 30)]),
        (["1/2/24", "2/13/24 8:30 PM"], [datetime(2024, 1, 2), datetime(2024, 2, 13, 20, 30)]),
        (["01.01.2024", "02.02.2024"], [datetime(2024, 1, 1), datetime(2024, 2, 2)]),
        (["2024/01/02"], [datetime(2024, 1, 2)]),
        (["01FEB2024", "03MAY2024"], [datetime(2024, 2, 1), datetime(2024, 5, 3)]),
        (["May 3, 2024", "June 4, 2024"], [datetime(2024, 5, 3), datetime(2024, 6, 4)]),
        (["26:00:00", "0:01:30.5"], [timedelta(hours=26), timedelta(seconds=90.5)]),
        (["3 days", "-1 days +23:00:00", "P1DT2H"], [timedelta(3), timedelta(hours=-1), timedelta(hours=26)]),
        (["12:30", "1:05 PM"], [timedelta(hours=12.5), timedelta(hours=13, minutes=5)]),
    ],
)
def test_dates_and_durations(read, cells, values):
    assert read(column(*cells))["x"] == values


@pytest.mark.parametrize(
    "cells", [["1.2.10", "1.3.11"], ["1:10", "1:20"], ["2011-12"], ["P1", "P2"], ["May", "now"]]
)
def test_what_only_resembles_them_is_text(read, cells):
    assert read(column(*cells))["x"] == cells


def test_dtypes(write):
    frame = read_table(write("a,b,c\n2024-01-02,2024-01-02T00:00Z,01:00:00\n"))
    assert list(map(str, frame.dtypes)) == ["datetime64[us]", "datetime64[us, UTC]", "timedelta64[us]"]


def test_an_ambiguous_order_is_reported_and_settled_by_the_option(read, capsys):
    content = column("01/02/2024", "03/04/2024")
    assert read(content)["x"] == ["01/02/2024", "03/04/2024"]
    said = capsys.readouterr().err
    assert "column 'x' has dates such as '01/02/2024'" in said
    assert "'%d/%m/%Y', '%m/%d/%Y' with --date-format" in said
    assert read(content, date_format="%d/%m/%Y")["x"][0] == datetime(2024, 2, 1)
    assert read(content, date_format={"X": "%m/%d/%Y"})["x"][0] == datetime(2024, 1, 2)


def test_one_late_cell_settles_the_order(read):
    cells = [f"{day}/1/{year}" for year in range(1990, 2020) for day in range(1, 13)]
    assert read(column(*cells, "13/1/2020"))["x"][1] == datetime(1990, 1, 2)


def test_a_format_leaves_other_columns_alone(read):
    found = read("a,b,c\n20240102,2024-03-04,7\n", date_format="%Y%m%d")
    assert found == {"a": [datetime(2024, 1, 2)], "b": [datetime(2024, 3, 4)], "c": [7]}


def test_a_cell_that_is_no_date_is_named(read, capsys):
    cells = ["2024-01-02", "2024-02-30", "2024-03-04"]
    assert read(column(*cells))["x"] == cells
    assert "'2024-02-30' among its dates (ISO8601) in row 2 (line 3)" in capsys.readouterr().err
    assert read(column(*cells), na_values=["2024-02-30"])["x"][1] is None
    with pytest.raises(ValueError, match="'x' has '2024-02-30'"):
        read(column(*cells), date_format={"x": "%Y-%m-%d"})


def test_dates_can_be_levels_and_labels(read):
    assert read(column("2024-01-02"), categorical=["x"])["x"] == ["2024-01-02"]
    assert read(column("2024-01-02"), target="x")["x"] == ["2024-01-02"]


@pytest.mark.parametrize("date_format", ["dd/mm/yyyy", "%Q%Y", 3, {"absent": "%Y"}])
def test_a_bad_format_is_named(read, date_format):
    with pytest.raises(ValueError, match="date_format"):
        read(column("2024-01-02"), date_format=date_format)
