from datetime import datetime

import pytest

from tests.io.for_model import read_for_model


@pytest.fixture
def read(write, plain):
    return lambda content, columns, **options: plain(read_for_model(write(content), columns, **options))


@pytest.mark.parametrize(
    ("cells", "levels", "expected"),
    [
        (["01"], ("01", "1"), ["01"]),
        (["1", "03"], ("01", "1"), ["1", "03"]),
        (["1.0", "2", "7"], ("1", "2"), ["1", "2", "7"]),
        (["1.0", "02", "7"], (1, 2), [1, 2, "7"]),
        (["1,5", "2"], (1.5, 2.0), [1.5, 2.0]),
        (["1,50"], ("1.5", "1.50"), ["1.50"]),
        (["9007199254740993"], (9007199254740992, 9007199254740993), [9007199254740993]),
        (["true", "F", "NA"], (False, True), [True, False, None]),
        (["true"], ("FALSE", "TRUE"), ["TRUE"]),
        (["NA", "?", ""], ("EU", "NA"), ["NA", None, None]),
        (['"NA"', "NA"], ("EU", "NA"), ["NA", None]),
        (["", ""], ("a",), [None, None]),
        (["é", "Low"], (" e\u0301", "low"), [" e\u0301", "Low"]),
        (["01", "", "TRUE"], None, [1.0, None, 1.0]),
        ([""], None, [None]),
    ],
)
def test_the_models_types_rule(read, cells, levels, expected):
    found = read("id;x\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells)), {"x": levels})["x"]
    assert [(type(x), x) for x in found] == [(type(x), x) for x in expected]


def test_other_columns_never_cause_an_error(read):
    content = 'z,z,,Age,w\n1.5,a,1,30,"1,234"\noops,b,2,40,5\n2.5,c,3,50,6\n'
    assert read(content, {"age": None}, categorical=["absent"]) == {"age": [30, 40, 50]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("b,c\n1,2\n", "needs column 'a', 'A', which the file lacks"),
        ("a,c\n1,2\n", "needs column 'A',"),
        ("a,A\nlow,2\n", r"'a' is numeric in the model but has 'low' in row 1 \(line 2\)"),
    ],
)
def test_errors_name_the_needed_columns(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, {"a": None, "A": None})


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n\n1\n\n2\n", [None, 1, None, 2]),
        ('x\n""\n', [None]),
        ("x,y\n1,a\n,\n\n2,b\n,\n,\n", [1, None, 2]),
        ('"x" "y"\n"1" 2,5 "a"\n', [2.5]),
        ("x\ty\n1\t7\t\n2\t8\t\n", [7, 8]),
        ("Survey\n\ny;x\na;1,5\n", [1.5]),
    ],
)
def test_rows_line_up(read, content, expected):
    assert read(content, {"x": None}) == {"x": expected}


def test_a_last_empty_row_is_kept_if_the_file_holds_only_the_models_columns(read):
    assert read("x,y\n1,2\n,\n", {"x": None, "y": None}) == {"x": [1, None], "y": [2, None]}


def test_names_as_r_rewrites_them(read):
    assert read("Cap.Shape,x\n1,2\n", {"cap-shape": None}) == {"cap-shape": [1]}


def test_one_column_with_spaces(read):
    assert read("home town\nLe Mans\n", {"home town": ("Le Mans",)}) == {"home town": ["Le Mans"]}


def test_a_model_trained_without_a_header(read):
    assert read("x,s\n", {"V2": ("s", "y")}) == {"V2": ["s"]}
    assert read("1.5,a\n2.5,b\n", {"V1": None}) == {"V1": [1.5, 2.5]}
    assert read("V1,V2\n1.5,a\n", {"V1": None}) == {"V1": [1.5]}


def test_dates_match_levels_as_text_and_are_dates_for_an_ordered_column(read):
    content = "x,y\n2024-01-02,$5\n2024-03-04,$7\n"
    assert read(content, {"x": ("2024-01-02",), "y": ("$5", "$7")}) == {
        "x": ["2024-01-02", "2024-03-04"],
        "y": ["$5", "$7"],
    }
    assert read(content, {"x": None, "y": None}) == {
        "x": [datetime(2024, 1, 2), datetime(2024, 3, 4)],
        "y": [5, 7],
    }
    with pytest.raises(ValueError, match="'x' is numeric in the model but has '2024-01-02'"):
        read(content, {"x": None}, numeric=["x"])
    with pytest.raises(ValueError, match=r"'x' .* ambiguous.*--date-format"):
        read("x\n01/02/2024\n", {"x": None})


def test_duplicate_names_are_numbered_as_in_training(read):
    assert read("a,b,a\n1,2,3\n", {"a.1": None}) == {"a.1": [3]}
