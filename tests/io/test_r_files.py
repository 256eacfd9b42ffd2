import gzip
from pathlib import Path

import pandas as pd
import pytest
from pandas import Timedelta, Timestamp

from snb._io import read_table
from snb._io.r_objects import read_r_object
from tests.io.for_model import read_for_model

pytest.importorskip("rdata")
FILES = Path(__file__).parent / "files"


def test_a_data_frame(plain):
    assert plain(read_table(FILES / "frame.rds")) == {
        "size": [1.5, None, 0.25, 1234.125],
        "count": [3, 100000, None, 7],
        "place": ['Zoë\'s "inn"', "NA", None, "None"],
        "owner": [True, False, None, True],
        "day": [Timestamp("2024-02-29"), Timestamp("1969-12-31"), None, Timestamp("2024-02-29")],
        "class": ["+", "-", "+", "-"],
    }


@pytest.mark.parametrize(
    "name",
    [
        "version2_xz.rds",
        "ascii.rds",
        "hexadecimal.rds",
        "closures.RData",
        "closures_ascii.RData",
        "tibble.rds",
        "one_frame.RData",
        *sorted(f.name for f in FILES.glob("write_*")),
    ],
)
def test_every_way_r_saves_it(name):
    pd.testing.assert_frame_equal(read_table(FILES / name), read_table(FILES / "frame.rds"), check_exact=True)


def test_unusual_columns(plain):
    frame = read_table(FILES / "odd.rds")
    assert frame["grade"].dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    assert plain(frame) == {
        "grade": ["high", "low", "high"],
        "with_na": ["b", None, "a"],
        "code": ["10", None, "2"],
        "latin": ["é", "e", "é"],
        "time": [Timestamp("2024-07-01 12:30+02:00"), None, Timestamp("2024-01-01 00:00:01+01:00")],
        "scaled": [-1, 0, 1],
        "pair.u": [1, 2, 3],
        "pair.v": [4, 5, 6],
    }


def test_matrices_named_objects_and_options(plain):
    assert plain(read_table(FILES / "matrix.rds", target="B")) == {"a": [1, 2, 3], "b": ["4", "5", "6"]}
    assert plain(read_table(FILES / "two_frames.RData", name="other")) == {"a": [1, 2]}
    assert plain(read_table(FILES / "odd.rds", numeric=["code"]))["code"] == [10, None, 2]
    assert plain(read_for_model(FILES / "list_column.rds", {"a": ("1", "2")})) == {"a": ["1", "2"]}


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [
        ("vector.rds", None, "holds a double vector of length 2, not a data frame"),
        ("fit.rds", None, "holds an object of class 'fit'"),
        ("no_frame.RData", None, "'helper' is a function"),
        ("two_frames.RData", None, "tables 'd', 'other'; choose one with --name"),
        ("two_frames.RData", "e", "no object 'e'"),
        ("one_frame.RData", "helper", "'helper' is a function, not a data frame"),
        ("list_column.rds", None, "column 'b' is .* not a number or a level"),
    ],
)
def test_what_a_file_holds_instead(file, name, message):
    with pytest.raises(ValueError, match=message):
        read_table(FILES / file, name=name)


def test_any_object():
    fit = read_r_object(FILES / "fit.rds")
    assert (fit.classes, fit.names, fit.get("call").kind) == (["fit"], ["counts", "call"], "call")
    counts = fit.get("counts")
    assert counts.data.tolist() == [1, 2]
    assert counts.attributes["dimnames"].get("y").data == ["a", "b"]


def test_truncated_and_foreign_files(write):
    packed = (FILES / "frame.rds").read_bytes()
    whole = gzip.decompress(packed)
    for content in [packed[:100], *(whole[:size] for size in range(8, len(whole), 7))]:
        with pytest.raises(ValueError, match=r"x\.rds: .*damaged"):
            read_r_object(write(content, "x.rds"))
    for reader in (read_r_object, read_table):
        with pytest.raises(ValueError, match="not a file written by R"):
            reader(write("a,b\n1,2\n", "x.rds"))


def test_times_and_numbers_made_text(plain):
    assert plain(read_table(FILES / "times.rds")) == {
        "day": [Timestamp("2024-02-29"), None, Timestamp("9999-12-31")],
        "clock": [Timestamp("2024-07-01 12:30:00.5+02:00"), None, Timestamp("2024-01-01 00:00:01+01:00")],
        "instant": [Timestamp("2024-07-01 12:30Z"), None, Timestamp("9999-12-31 23:59:59Z")],
        "wait": [Timedelta(minutes=90), None, Timedelta(hours=-2)],
        "count": ["100000", None, "3"],
        "size": ["1e+05", None, "3"],
    }


def test_times_match_a_model_that_holds_them_as_text(plain):
    levels = {"time": ("2024-01-01 00:00:01", "2024-07-01 12:30:00")}
    assert plain(read_for_model(FILES / "odd.rds", levels))["time"] == [
        levels["time"][1],
        None,
        levels["time"][0],
    ]
    days = plain(read_for_model(FILES / "times.rds", {"day": ("2024-02-29", "9999-12-31")}))
    assert days["day"] == ["2024-02-29", None, "9999-12-31"]


def test_a_duration_asked_for_as_numbers_keeps_its_units(plain):
    assert plain(read_table(FILES / "times.rds", numeric=["wait"]))["wait"] == [1.5, None, -2]


def test_row_names_as_the_index():
    assert read_table(FILES / "times.rds", row_names="index").index.tolist() == ["Ann", "Bob", "Cy"]
    for name in ("frame.rds", "write_csv.csv", "write_table.txt"):
        assert read_table(FILES / name, row_names="index").index.tolist() == [1, 2, 3, 4]


def test_duplicate_names(plain):
    assert plain(read_table(FILES / "duplicates.rds")) == {"a": [1, 2], "a.1": [3, 4]}
