"""A file is parsed in blocks, with types chosen from its first rows. Neither may show in the result."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._io import delimited


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(delimited, "_BYTES_A_COLUMN", 1)
    monkeypatch.setattr(delimited, "_SAMPLE_CELLS", 20)


def with_row(row, sep=","):
    """200 rows, of which the 151st is this one."""
    rows = [f"{i}{sep}a" for i in range(200)]
    rows[150] = row
    return "\n".join([f"x{sep}y", *rows, ""])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("007", "007"),
        (' "007"', "007"),
        ("-", None),
        ("2.5", 2.5),
        ("2,5", 2.5),
        ("$3", 3),
        ("1" * 25, float("1" * 25)),
    ],
)
def test_a_late_cell_counts_for_the_type(read, cell, value):
    assert read(with_row(f"{cell};a", ";"))["x"][150] == value


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("oops,a", r"'oops' in row 151 \(line 152\)"),
        ('1,"a\nb"\n\nTRUE,a', r"'TRUE' in row 152 \(line 155\)"),
        ("1", "line 152 .* has 1 field "),
        ("1,a,b\n2", "line 152 .* has 3 fields"),
        ('1,"a', "line 152 has a quote"),
        ('1,"a\n2,"b"', "line 152 has a quote"),
    ],
)
def test_a_late_fault_is_named_by_its_line(read, row, message):
    with pytest.raises(ValueError, match=message):
        read(with_row(row))


def test_a_late_empty_row_is_skipped(read):
    assert read(with_row(" ,"))["x"] == [*range(150), *range(151, 200)]


def test_text_that_looks_like_numbers_in_one_block_stays_as_written(read):
    cells = ["a", "b", "c", "d"] * 50 + ["1.0"] * 50 + ["true"] * 50
    assert read("n,x\n" + "".join(f"1,{cell}\n" for cell in cells))["x"] == cells


words = st.text('xé ,;"\n', max_size=5).map(lambda text: f"w{text}w")


@given(
    rows=st.lists(st.tuples(words, st.floats(-1e300, 1e300), st.integers(-99, 99)), min_size=1, max_size=9),
    sep=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_csv_writer_writes_is_read_back(read, rows, sep, quoting):
    stream = io.StringIO()
    csv.writer(stream, delimiter=sep, quoting=quoting).writerows([("a", "b", "c"), *rows * 12])
    assert read(stream.getvalue()) == dict(zip("abc", map(list, zip(*rows * 12, strict=True)), strict=True))
