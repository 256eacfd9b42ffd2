import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._io import read_table, read_training


def column(*cells, sep=";"):
    return f"x{sep}class\n" + "".join(f"{cell}{sep}{'ab'[i % 2]}\n" for i, cell in enumerate(cells))


def test_dtypes_and_level_order(write):
    frame = read_table(
        write("i,f,gap,b,nb,t,code\n1.0,1.5,1,TRUE,true,b,10\n2,2,,False,NA,B,9\n3,3,3,true,FALSE,é,-1\n"),
        categorical="code",
    )
    assert [str(t) for t in frame.dtypes] == [
        "int64",
        "float64",
        "float64",
        "bool",
        "boolean",
        *["category"] * 2,
    ]
    assert list(frame["t"].cat.categories) == ["B", "b", "é"]
    assert list(frame["code"].cat.categories) == ["-1", "9", "10"]


@pytest.mark.parametrize("repeats", [1, 150])  # short and long columns are parsed by different code
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["", "NA", "?", "1e3", "+.5", ""], [None, None, None, 1000, 0.5, None]),
        (["NaN", "n/a", "NULL", "#N/A", "2"], [None, None, None, None, 2]),
        (["Inf", "-inf", "1"], [math.inf, -math.inf, 1]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "1,234,567", "2.5"], [1234, 1234567, 2.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1\u00a0234,5", "\u22122", "\uff13"], [1234.5, -2, 3]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["None", "null", "n/a", "?", "NA"], ["None", "null", "n/a", None, None]),
        (["01", "02", "10"], ["01", "02", "10"]),
        (["2", "3", "5more"] * 3, ["2", "3", "5more"] * 3),
        (["1_0", "2_0"], ["1_0", "2_0"]),
        (["1-2", "3-4"], ["1-2", "3-4"]),
        (["T", "F"], ["T", "F"]),
        (["$1,000.50", "-$2", "$-3", "($4.25)", "$ -", "6"], [1000.5, -2, -3, -4.25, 0, 6]),
        (["$1,000", "$20"], [1000, 20]),
        (["1.000,50 €", "2\u00a0€", ""], [1000.5, 2, None]),
        (["USD 5", "USD 1,200.5"], [5, 1200.5]),
        (["10%", "2.5 %", "-1%", "0"], [10, 2.5, -1, 0]),
        (["$1", "€2"], ["$1", "€2"]),
        (["50%", "0.5"], ["50%", "0.5"]),
        (["<5%", "5-10%"], ["<5%", "5-10%"]),
        (["1.5", "-", "\u2013", "2"], [1.5, None, None, 2]),
        (["+", "-"], ["+", "-"]),
    ],
)
def test_cells(read, cells, values, repeats):
    assert read(column(*cells * repeats))["x"] == values * repeats


@given(
    st.lists(st.from_regex(r"-?[1-9][0-9]{0,20}\.[0-9]{4,25}(e-?[0-9]{1,2})?", fullmatch=True), min_size=1)
)
def test_numbers_are_correctly_rounded(read, cells):
    for written in (cells, cells * 100):
        expected = [float(cell) for cell in written]
        assert read(column(*written))["x"] == expected
        assert read(column(*written).replace(".", ","))["x"] == expected


def test_a_doubtful_comma_is_settled_by_other_columns_or_refused(read, capsys):
    doubtful = column('"1,234"', "15", sep=",")
    with pytest.raises(ValueError, match=r"'x' has '1,234' in row 1 \(line 2\).*--decimal"):
        read(doubtful)
    assert read(doubtful, decimal=".")["x"] == [1234, 15]
    assert read(doubtful, decimal=",")["x"] == [1.234, 15]
    assert read('x,y\n"1,234",2.5\n')["x"] == [1234]
    assert read("x;y\n1.234;2,5\n")["x"] == [1234]
    assert read("x;y\n1,234;2\n")["x"] == [1.234]
    assert capsys.readouterr().err.count("see --decimal") == 3


def test_stray_words_are_reported_with_their_rows(read):
    cells = [f"{i}.5" for i in range(20)]
    cells[2], cells[16] = "unknown", "#DIV/0!"
    with pytest.raises(ValueError, match=r"'x' .* 'unknown', '#DIV/0!' in rows 3, 17 \(lines 4, 18\)"):
        read(column(*cells))
    assert read(column(*cells), na_values=["unknown", "#DIV/0!"])["x"][:4] == [0.5, 1.5, None, 3.5]
    assert read(column(*cells), categorical=["X"])["x"] == cells


@pytest.mark.parametrize(
    "cells",
    [["1", "two", "1", "2"], ["abc", "1.5", "2.5", "3"], ["1.5", "2.5", "2,5"], ["1.5", "2.5", "10²"]],
)
def test_stray_words_in_a_small_file(read, cells):
    with pytest.raises(ValueError, match="'x' is numeric but has"):
        read(column(*cells))


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        (["0", "1", "2", "3+"] * 4, "'3+' among its numbers in rows 4, 8"),
        (["1.5", "n/a", "2"], "'n/a' as missing in column 'x', row 2"),
        (["1.169", "950"], "read '1.169' in column 'x' as 1.169"),
        (["1.5", "Inf"], "infinite in row 2"),
        (["good", "good", "Good"], "'Good' is in row 3"),
        (["01/02/2024", "03/04/2024"], "dates"),
        ([f"{i} kg" for i in range(12)], "no plain number"),
        (["10%", "20%"], "column 'x' as numbers in %: '10%' is 10"),
        (["$1", "€2"], "'x' is categorical, as it mixes amounts in '$', '€'"),
        (["1", "-", "2"], "'-' as missing in column 'x', row 2 (line 3)"),
        (["", ""], "no values"),
    ],
)
def test_a_guess_is_never_silent(read, capsys, cells, note):
    read(column(*cells))
    assert note in capsys.readouterr().err


def test_type_and_missing_value_options(read):
    assert read(column("01", "02"), numeric=["x"])["x"] == [1, 2]
    assert read(column("TRUE", "FALSE"), numeric=["x"])["x"] == [1, 0]
    assert read(column("-999.0", "2"), na_values=[-999])["x"] == [None, 2]
    assert read(column("NA", "EU", ""), default_na=False)["x"] == ["NA", "EU", None]
    assert read("a,b\n1,2\n", categorical=["a,b"]) == {"a": ["1"], "b": ["2"]}
    assert read('"a,b",c\n1,2\n', categorical=["a,b"]) == {"a,b": ["1"], "c": [2]}
    with pytest.raises(ValueError, match="categorical 'z' is not a column"):
        read(column(1), categorical=["z"])
    with pytest.raises(ValueError, match="both"):
        read(column(1), categorical=["x"], numeric=["x"])


def test_quoted_na_is_missing_where_all_cells_are_quoted(read):
    assert read('"x","y"\n"NA","1"\n"EU","2"\n')["x"] == [None, "EU"]


@pytest.mark.parametrize("labels", [["+", "-"], ["01", "1"], ["1", "2"], ["TRUE", "FALSE"], ["1", "2", "x"]])
def test_labels_stay_as_written(write, labels):
    X, y = read_training(write(column(*labels)), "X")
    assert (list(X), y.name, y.tolist(), y.dtype) == (["class"], "x", labels, "category")


def test_the_target(write):
    assert read_training(write(column("0.5", "1")), "x")[1].tolist() == [0.5, 1]
    assert read_training(write(column("0.5", "1")), "x", categorical=["x"])[1].tolist() == ["0.5", "1"]
    assert read_training(write(column(1, 2)))[1].name == "class"
    assert read_training(write("ab,AB\n1,2\n"), "AB")[1].tolist() == ["2"]
    for content, target, message in [
        ("ab,AB\n1,2\n", "Ab", "could be any of"),
        ("a,b\n1,2\n", "c", "'c' is not a column; the columns are 'a', 'b'"),
        ("a,b\n1,x\n\n2,NA\n", None, r"missing in row 2 \(line 4\)"),
        ("a\n1\n", None, "no features"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_training(write(content), target)
