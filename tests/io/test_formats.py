"""Parquet, Feather, JSON lines, SPSS, Stata and SAS, under names that do not tell the format."""

import io
import pickle
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from snb._data.spelling import Spelling, recorded_spellings
from snb._io import read_table, read_training
from tests.io.for_model import read_for_model

FILES = Path(__file__).parent / "files"
TABLE = {
    "size": [0.1, None, 1e-7],
    "count": [3, 100000, -1],
    "town": ["Cádiz", None, "NA"],
    "day": [datetime(2024, 2, 29, 8, 30), None, datetime(1969, 12, 31)],
}


def statistical(writer, **options):
    return lambda frame, path: getattr(pytest.importorskip("pyreadstat"), writer)(frame, path, **options)


def arrow(writer):
    return lambda frame, path: pytest.importorskip("pyarrow") and getattr(frame, writer)(path)


WRITERS = {
    "parquet": arrow("to_parquet"),
    "feather": arrow("to_feather"),
    "json lines": lambda frame, path: frame.to_json(path, orient="records", lines=True, date_format="iso"),
    "json array": lambda frame, path: frame.to_json(path, orient="records", indent=2, date_format="iso"),
    "sav": statistical("write_sav"),
    "zsav": statistical("write_sav", compress=True),
    "dta": statistical("write_dta"),
    "old dta": statistical("write_dta", version=10),
    "xport": statistical("write_xport"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_table(tmp_path, plain, form):
    path = tmp_path / "data.csv"
    table = TABLE | {"town": ["Cadiz", None, "NA"]} if form == "old dta" else TABLE
    WRITERS[form](pd.DataFrame(table), path)
    assert plain(read_table(path)) == table
    assert plain(read_table(io.BytesIO(path.read_bytes()))) == table


@pytest.mark.parametrize("form", ["parquet", "feather", "json lines", "sav", "dta"])
def test_a_truncated_file_is_an_error(tmp_path, write, form):
    WRITERS[form](pd.DataFrame(TABLE), tmp_path / "whole")
    content = (tmp_path / "whole").read_bytes()
    with pytest.raises(ValueError, match=r"data\.csv: .*(damaged|not valid JSON)"):
        read_table(write(content[: len(content) // 2]))


def test_spss_portable(tmp_path, plain):
    statistical("write_por")(pd.DataFrame({"SIZE": [1.5, 2]}), tmp_path / "data")
    assert plain(read_table(tmp_path / "data")) == {"SIZE": [1.5, 2]}


def test_sas(plain):
    pytest.importorskip("pyreadstat")
    found = plain(read_table(FILES / "small.sas7bdat"))
    assert found == {"size": [1.5, None], "town": ["Graz", None], "day": [datetime(2024, 2, 29), None]}


def test_arrow_types(tmp_path, plain):
    pa, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    columns = {
        "price": ([Decimal("1.10"), None], [1.1, None]),
        "owner": ([True, None], [True, None]),
        "until": ([date(9999, 12, 31), None], [datetime(9999, 12, 31), None]),
        "instant": ([datetime(2024, 1, 2, tzinfo=UTC), None],) * 2,
        "wait": ([timedelta(hours=26), None],) * 2,
        "clock": ([time(8, 30), None], [timedelta(hours=8.5), None]),
        "code": (["01", "1"],) * 2,
        "bytes": ([b"a", None], ["a", None]),
        "small": (pa.array([1, 255], pa.uint8()), [1, 255]),
        "nothing": ([None, None],) * 2,
    }
    parquet.write_table(pa.table({name: pair[0] for name, pair in columns.items()}), tmp_path / "data")
    assert plain(read_table(tmp_path / "data")) == {name: pair[1] for name, pair in columns.items()}


def test_factors_row_names_and_lists_in_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    grades = pd.Categorical(["high", "low"], ["low", "mid", "high"], ordered=True)
    frame = pd.DataFrame({"grade": grades, "x": [1, 2]}, index=["Ann", "Bob"])
    frame.to_parquet(tmp_path / "data")
    assert list(read_table(tmp_path / "data")) == ["grade", "x"]
    pd.testing.assert_frame_equal(read_table(tmp_path / "data", row_names="index"), frame)
    frame.assign(tags=[[1], [2, 3]]).to_parquet(tmp_path / "data")
    with pytest.raises(ValueError, match="'tags' holds lists"):
        read_table(tmp_path / "data")
    assert read_for_model(tmp_path / "data", {"x": None})["x"].tolist() == [1, 2]


def test_json_lines(read):
    content = '{"a": 1, "b": {"c": true}, "d": "07"}\n\n{"a": "-", "e": 0.1}\n'
    assert read(content) == {"a": [1, None], "d": ["07", None], "b.c": [True, None], "e": [None, 0.1]}
    with pytest.raises(ValueError, match="line 4 is not valid JSON"):
        read(content + "{oops}\n")
    with pytest.raises(ValueError, match=r"row 3 \(line 4\) is not an object"):
        read(content + "[1]\n")


@pytest.mark.parametrize(("name", "package"), [("survey.rds", "rdata"), ("survey.sav", "pyreadstat")])
def test_value_labels_and_missing_codes(plain, capsys, name, package):
    pytest.importorskip(package)
    frame = read_table(FILES / name)
    assert plain(frame) == {
        "day": [datetime(2024, 2, 29), None, datetime(1969, 12, 31), datetime(2024, 1, 1)],
        "region": ["South", "North", None, "South"],
        "age": [34, None, None, 28],
        "trust": [1, 2, 5, 3],
        "sex": ["Female", "Male", "Male", "Female"],
    }
    assert list(frame["region"].cat.categories) == ["North", "South", "East"]
    said = capsys.readouterr().err
    assert "missing codes '998', '999' of column 'age'" in said
    assert "'trust' stays numeric" in said
    asked = plain(read_table(FILES / name, numeric=["region"], categorical=["trust"]))
    assert asked["region"] == [2, 1, None, 2]
    assert asked["trust"] == ["None", "2", "Full", "3"]
    for levels, expected in [(("North", "South"), "South"), (("1", "2"), "2"), (None, 2)]:
        assert read_for_model(FILES / name, {"region": levels})["region"][0] == expected


def test_stata_labels_and_missing_codes(tmp_path, plain):
    write = statistical(
        "write_dta",
        variable_value_labels={"x": {1: "yes", 2: "no", "a": "refused"}},
        missing_user_values={"x": ["a"]},
    )
    write(pd.DataFrame({"x": [2, "a", 1]}), tmp_path / "data")
    assert plain(read_table(tmp_path / "data")) == {"x": ["no", None, "yes"]}


def test_spellings_are_recorded_and_travel_with_the_frame(write, tmp_path):
    path = write("a;b;c;d;y\n1,5;10 %;13.01.2024;x;u\n-9;20 %;14.01.2024;z;v\n")
    expected = {"a": Spelling(decimal=","), "b": Spelling(unit="%"), "c": Spelling(date_format="%d.%m.%Y")}
    frame = read_table(path)
    for copy in (frame, read_training(path)[0], pd.concat([frame, frame]), pickle.loads(pickle.dumps(frame))):
        assert recorded_spellings(copy) == expected
    with_codes = read_table(path, na_values=[-9], default_na=False)
    assert recorded_spellings(with_codes)["d"] == Spelling(missing=("-9",), default_missing=False)
    arrow("to_parquet")(frame, tmp_path / "data")
    assert recorded_spellings(pd.read_parquet(tmp_path / "data")) == expected


@pytest.mark.parametrize(
    ("writer", "display", "number", "expected"),
    [
        ("write_sav", "DTIME11", 93600, timedelta(hours=26)),
        ("write_sav", "MOYR8", 86400 * 18, datetime(1582, 11, 1)),
        ("write_dta", "%tdnn/dd/YY", 366, datetime(1961, 1, 1)),
        ("write_dta", "%tcHH:MM", 60000, timedelta(minutes=1)),
        ("write_xport", "TIME8.", 93600, timedelta(hours=26)),
        ("write_xport", "WORDDATE18.", 2936549, datetime(9999, 12, 31)),
    ],
)
def test_a_display_format_makes_numbers_times(tmp_path, plain, writer, display, number, expected):
    statistical(writer, variable_format={"x": display})(
        pd.DataFrame({"x": [float(number)]}), tmp_path / "data"
    )
    assert plain(read_table(tmp_path / "data")) == {"x": [expected]}


def test_a_word_among_a_few_codes_stored_as_text_is_a_level(read):
    cylinders = ["4", "6", "8"] * 10 + ["rotary"]
    assert read("".join(f'{{"n": "{cell}"}}\n' for cell in cylinders)) == {"n": cylinders}


def test_measurements_stored_as_text_get_a_note(read, capsys):
    content = '{"x": "1.5", "code": "1"}\n{"x": "2.25", "code": "2"}\n'
    assert read(content) == {"x": ["1.5", "2.25"], "code": ["1", "2"]}
    assert re.findall(r"column '(\w+)' holds numbers as text", capsys.readouterr().err) == ["x"]
    assert read(content, numeric=["x"])["x"] == [1.5, 2.25]


def test_periods_in_parquet_are_dates(tmp_path, plain):
    arrow("to_parquet")(pd.DataFrame({"x": pd.PeriodIndex(["2024-02", None], freq="M")}), tmp_path / "data")
    assert plain(read_table(tmp_path / "data")) == {"x": [datetime(2024, 2, 1), None]}


def test_months_in_text_get_a_note_on_reading_them_as_dates(read, capsys):
    content = "x,y\n" + "".join(f"2024-{month:02},a\n" for month in range(1, 13))
    assert read(content)["x"][1] == "2024-02"
    assert "if '2024-01' is a month, give --date-format %Y-%m" in capsys.readouterr().err
    assert read(content, date_format="%Y-%m")["x"][1] == datetime(2024, 2, 1)


@pytest.mark.parametrize("hashes_collide", [False, True])
def test_cells_that_hardly_repeat_are_read_across_blocks(read, monkeypatch, hashes_collide):
    monkeypatch.setattr("snb._io.delimited._BLOCK_BYTES", 2**15)
    if hashes_collide:
        monkeypatch.setattr("snb._io.delimited.hash", len, raising=False)
    names = [f"C{number * 7 % 3000}" for number in range(4000)]
    times = [datetime(2024, 1, 1) + timedelta(seconds=number * 13 % 3500) for number in range(4000)]
    content = "id,at\n" + "".join(f"{name},{at}\n" for name, at in zip(names, times, strict=True))
    assert read(content) == {"id": names, "at": times}
