import datetime
import io
import zipfile

import pytest

from tests.io.for_model import read_for_model

openpyxl = pytest.importorskip("openpyxl")


def workbook(**sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["Z40"].number_format = "0.0"  # formatted, but empty
        if title == "codes":
            sheet["A2"].number_format = "000"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def edited(data, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_a_table_below_a_title(read):
    rows = [
        [None, "Survey"],
        [],
        [None, None, "size", "owner", "day", 2024],
        [None, 1, 1.234, True, datetime.date(2024, 2, 29), "None"],
        [],
        [None, 2, " 2.5", False, datetime.datetime(2024, 1, 1, 8, 30), "NA"],
        [None, 3, "#N/A", True, None, "low"],
    ]
    assert read(workbook(data=rows)) == {
        "size": [1.234, 2.5, None],
        "owner": [True, False, True],
        "day": [datetime.datetime(2024, 2, 29), datetime.datetime(2024, 1, 1, 8, 30), None],
        "2024": ["None", None, "low"],
    }


def test_choosing_a_sheet(read, capsys):
    data = workbook(first=[["a"], [1]], codes=[["b"], [7]])
    assert read(data) == {"a": [1]}
    assert "choose 'codes' with --name" in capsys.readouterr().err
    assert read(data, name="Codes") == {"b": ["007"]}
    assert read(workbook(notes=[["Read me"]], data=[["a", "b"], [1, 2]])) == {"a": [1], "b": [2]}
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read(data, name="third")


def test_formulas_need_their_results(read, write):
    data = workbook(data=[["a", "b"], [1, "=A2*2"]])
    with pytest.raises(ValueError, match="'b' has formulas without results"):
        read(data)
    assert read_for_model(write(data), {"a": None})["a"].tolist() == [1]
    assert read(edited(edited(data, b"<v></v>", b"<v/>"), b"</f><v", b"</f><v>2</v><x")) == {
        "a": [1],
        "b": [2],
    }


def test_errors(read):
    data = workbook(data=[["Title"], ["a", "b"], [1.5, "x"], ["#DIV/0!", "y"], [2.5, "x"], [3.5, "y"]])
    for content, message in [
        (data, r"'#DIV/0!' in row 2 \(sheet row 4\)"),
        (data[:-200], "truncated"),
        (edited(data, b"<sheetData>", b"<sheetData"), "damaged"),
        (workbook(), "workbook is empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content)


def test_escaped_line_ends(read):
    assert read(workbook(data=[["a", "b"], ["two_x000D_\nlines", 1], ["end_x000D_", 2]]))["a"] == [
        "two\nlines",
        "end",
    ]


def test_durations_and_far_dates(read):
    table = {
        "wait": [datetime.timedelta(days=1, hours=2), datetime.timedelta(seconds=90)],
        "until": [datetime.datetime(9999, 12, 31), datetime.datetime(2024, 1, 2, 3, 4, 5)],
    }
    assert read(workbook(data=[list(table), *zip(*table.values(), strict=True)])) == table
