"""A text file that is read in pieces gives the table, the notes and the errors that it gives whole."""

import bz2
import csv
import gzip
import io
import lzma
import tempfile
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._io import decoding, large, read_table
from snb._io.readers import read_sampled
from snb._io.streaming import Streaming
from tests.io.in_pieces import assert_same_training, tiny_pieces

N = 90
KINDS = {
    "whole": lambda i: str(i * 7 % 83),
    "codes": lambda i: str(i % 3),
    "fractions": lambda i: f"{i * 1.37:.2f}",
    "commas": lambda i: f"{i},5",
    "thousands": lambda i: f"{i + 1},{100 + i}",
    "dollars": lambda i: f"${i}.00",
    "percent": lambda i: f"{i}%",
    "empty": lambda i: "",
    "levels": lambda i: "abc"[i % 3],
    "names": lambda i: f"n{i}",
    "lines": lambda i: f'two\n"lines" {i % 2}',
    "truth": lambda i: ["TRUE", "false"][i % 2],
    "days": lambda i: f"{i % 12 + 1:02}/{i // 12 + 1:02}/2020",
    "stamps": lambda i: f"2020-01-01 10:{i % 60:02}:{i // 60:02}",
    "spans": lambda i: f"{i + 10}:30:00",
}
LATE = ["", "NA", "-", "01", "2.5", "2,5", "1,234", "-999", "-999.0", "oops", "A", "Inf", "TRUE", "€3", "5%"]
LATE += ["25/01/2020", "01/25/2020", "31/02/2020", "2020-01-01 10:00:00Z", "1" * 20, " 7 ", "x\ny"]


def as_csv(columns, sep=","):
    stream = io.StringIO()
    rows = zip(*columns.values(), strict=True)
    csv.writer(stream, delimiter=sep, lineterminator="\n").writerows([columns, *rows])
    return stream.getvalue()


def table(kind, late=(), **others):
    """A column with some late cells, and a class by which the rows are sorted."""
    cells = [KINDS[kind](i) for i in range(N)]
    cells[75 : 75 + len(late)] = late
    return {"x": cells, **others, "y": ["no"] * 60 + ["yes"] * 25 + ["rare"] * 5}


@st.composite
def columns(draw):
    first, second = (KINDS[draw(st.sampled_from(list(KINDS)))] for _ in range(2))
    change = draw(st.sampled_from([N, N, 40, 80]))
    cells = [first(i) if i < change else second(i) for i in range(N)]
    for row, cell in draw(st.lists(st.tuples(st.integers(20, N - 1), st.sampled_from(LATE)), max_size=3)):
        cells[row] = cell
    return cells


@given(
    a=columns(),
    b=columns(),
    sep=st.sampled_from(",;\t"),
    rows=st.integers(5, 30),
    options=st.sampled_from(
        [
            {},
            {"na_values": ["-999", "oops"]},
            {"categorical": ["a"]},
            {"numeric": ["b"]},
            {"dropped": ["b"]},
            {"decimal": ","},
            {"date_format": "%d/%m/%Y"},
            {"target": "a", "drop_unlabelled": True},
            {"roles": {"--groups": "b"}},
            {"roles": {"--weights": "b"}},
        ]
    ),
)
def test_any_table_is_read_alike(write, a, b, sep, rows, options):
    assert_same_training(write(as_csv({"a": a, "b": b, "y": table("codes")["y"]}, sep)), rows=rows, **options)


@pytest.mark.parametrize("most_cells", [None, 12])
@pytest.mark.parametrize(
    ("kind", "late", "options", "dtype"),
    [
        ("whole", [], {}, "int64"),
        ("whole", ["2.5"], {}, "float64"),
        ("whole", ["01"], {}, "category"),
        ("whole", ["-", "n/a"], {}, "float64"),
        ("whole", ["-999"], {"na_values": ["-999"]}, "float64"),
        ("dollars", [], {}, "int64"),
        ("dollars", ["$75.50"], {}, "float64"),
        ("dollars", ["$99.00"], {"na_values": ["99"]}, "float64"),
        ("dollars", ["€75.00"], {}, "category"),
        ("thousands", ["1,234.5"], {}, "float64"),
        ("empty", ["1.5"], {}, "float64"),
        ("empty", ["a"], {}, "category"),
        ("levels", ["0", "A"], {}, "category"),
        ("names", [], {}, "category"),
        ("lines", [], {}, "category"),
        ("truth", [""], {}, "boolean"),
        ("days", ["25/01/2020"], {}, "datetime64[us]"),
        ("days", ["01/25/2020"], {}, "datetime64[us]"),
        ("days", ["25/01/2020", "31/02/2020"], {}, "category"),
        ("stamps", ["2020-01-01 10:00:00+01:00"], {}, "datetime64[us, UTC]"),
    ],
)
def test_a_late_cell_types_every_piece(write, kind, late, options, dtype, most_cells):
    pieces = assert_same_training(write(as_csv(table(kind, late))), most_cells=most_cells, **options)
    assert len(pieces) > 3
    assert {str(piece.X["x"].dtype) for piece in pieces} == {dtype}
    assert pieces[0].y.cat.categories.tolist() == ["no", "rare", "yes"]


@pytest.mark.parametrize("most_cells", [None, 12])
def test_an_error_counts_the_rows_of_the_whole_file(write, most_cells):
    path = write(as_csv(table("fractions", ["oops"] * 8, z=["a\nb"] * N)))
    message = assert_same_training(path, most_cells=most_cells)
    assert "'oops' in rows 76, 77, 78, 79, 80 and 3 more (lines 152, 154, 156, 158, 160)" in message


def lines(form):
    return "".join(form.format(i=i + 1, odd=i % 2, x=i * 1.5) + "\n" for i in range(N))


@pytest.mark.parametrize(
    "text",
    [
        "A title\n\nx,y\n" + lines("{x},c{odd}") + "\nSource: a survey\n" + "Note: made up\n" * 30,
        "name,x,y\n" + lines("n{i},{i},c{odd}") + f"Total,{N * (N + 1) // 2},\n",
        "name,x,y\n" + lines("n{i},{i},c{odd}") + "Total,7777,c1\n",
        '"x" "y"\n' + lines('"{i}" {x} "c{odd}"'),
        '"x" "y"\n' + lines('"{i}" {x} "c{odd}"') + '"1" 2 "c1"\n',
        "X,x,y\n" + lines("{i},{x},c{odd}"),
        "X,x,y\n" + lines("{i},{x},c{odd}") + "7,1,c1\n",
        "x,,y,\n" + lines("{x},,c{odd},"),
        "x,,y\n" + lines("{x},,c{odd}") + "1,late,c0\n",
        "x,x,y\n" + lines("{x},{i},c{odd}\n,,"),
        lines("{x},{i},c{odd},"),
        "x,y\n" + lines('{x},"c{odd}"') + '1,"NA"\n',
        "x,y\n" + lines('{x},"c{odd}"') + '1,"a \\"b\\""\n',
        "x,y\n" + lines("{x},c{odd}") + "1,2,3\n" + lines("{x},c{odd}"),
        "x,y\n" + lines("{x},c{odd}") + '1,"open\n' + lines("{x},c{odd}"),
        "x,y\n" + lines("{x},c{odd}") + "1,\n",
        "x;z;y\n" + lines("1.{i:03};1;c{odd}") + "1;2,5;c0\n",
        "x,y\n" + "\n" * 500,
    ],
    ids=lambda text: text[:12] + text[-12:],
)
def test_the_layout_is_that_of_the_whole_file(write, text):
    assert_same_training(write(text))


def test_a_dropped_column_still_shows_the_decimal_mark(write):
    path = write("x;z;y\n" + lines("1.{i:03};1;c{odd}") + "1;2,5;c0\n")
    assert assert_same_training(path, dropped=["z"])[0].X["x"][0] == 1001


def test_rows_without_a_class_affect_nothing(write):
    columns = table("fractions", ["oops"] * 15)
    columns["y"][75:] = [""] * 15
    pieces = assert_same_training(write(as_csv(columns)), drop_unlabelled=True)
    assert sum(len(piece.y) for piece in pieces) == 75


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data.csv", data)
    return stream.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        zipped,
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.decode().encode("cp1252"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: gzip.compress(data)[:-20],
        lambda data: gzip.compress(data + b"1,2,3\n4,5\n"),
    ],
)
def test_packed_and_recoded_text_leaves_no_temporary_file(write, tmp_path, monkeypatch, pack):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    assert_same_training(write(pack(as_csv(table("levels", ["é"])).encode())))
    assert not list(temporary.iterdir())


@given(
    ends=st.lists(st.sampled_from(["\n", "\r", "\r\n", "\r\r\n"]), min_size=8, max_size=8),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    size=st.integers(1, 9),
)
def test_text_is_decoded_alike_in_parts_of_any_size(read, monkeypatch, ends, encoding, size):
    monkeypatch.setattr(decoding, "_CHUNK", size)
    text = "x,y\r" + "".join(f"{i},é€{end}" for i, end in enumerate(ends)) + "\x1a"
    assert read(text.encode(encoding)) == {"x": list(range(8)), "y": ["é€"] * 8}


@pytest.mark.parametrize("size", [3, 4, 1000])
def test_a_bad_byte_is_named_by_its_line(write, monkeypatch, size):
    monkeypatch.setattr(decoding, "_CHUNK", size)
    with pytest.raises(ValueError, match=r"line 12 is not valid utf-8 \(byte 0xff\)"):
        read_table(write(("x,y\n" + "1,é\n" * 10).encode() + b"2,\xff\n3,a\n"))


def test_an_identifier_is_not_listed_for_the_whole_file(write, monkeypatch):
    monkeypatch.setattr(large, "MOST_LEVELS", 30)
    with tiny_pieces(most_cells=12):
        read = read_sampled(write(as_csv(table("names"))), None, {}, streaming=Streaming())
        names = [load(None).X["x"] for load in read.pieces.loaders]
    assert np.concatenate(names).tolist() == [f"n{i}" for i in range(N)]
    assert max(len(each.cat.categories) for each in names) < 30


def test_a_loader_reads_only_the_columns_asked_for_and_refuses_a_changed_file(write):
    path = write(as_csv(table("whole", z=["a"] * N)))
    with tiny_pieces():
        load = read_sampled(path, None, {}, streaming=Streaming()).pieces.loaders[1]
        assert list(load(["z"]).X) == ["z"]
        path.write_text("x,z,y\n1,a,no\n")
        with pytest.raises(ValueError, match=r"data\.csv: the data was changed"):
            load(None)


def test_a_fit_reads_few_rows_whole_however_wide_they_are(write, monkeypatch):
    monkeypatch.setattr("snb._io.streaming.LARGE_BYTES", 0)
    read = read_sampled(write(as_csv(table("whole"))), None, {}, streaming=Streaming(for_fit=True))
    assert len(read.X) == N


def test_a_small_file_is_read_whole(write):
    assert read_sampled(write(as_csv(table("whole"))), None, {}, streaming=Streaming()).pieces is None
