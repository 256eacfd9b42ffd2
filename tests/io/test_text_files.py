import bz2
import csv
import gzip
import io
import lzma
import tarfile
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._io import read_table

HEADER = "size,town,class\n"
BODY = "1.5,Cádiz,a\n2.25,None,b\n,Le Mans,a\n4,Cádiz,b\n"
TEXT = HEADER + BODY
TABLE = {
    "size": [1.5, 2.25, None, 4],
    "town": ["Cádiz", "None", "Le Mans", "Cádiz"],
    "class": ["a", "b", "a", "b"],
}
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def tarred(**files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


def numbered(first, body=BODY):
    return "".join(f"{first + i},{line}\n" for i, line in enumerate(body.splitlines()))


FORMS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{module.__name__: module.compress(TEXT.encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped(table=TEXT),
    "tar": tarred(table=TEXT),
    "tar.gz from macOS": gzip.compress(tarred(**{"._table": "x", "table": TEXT})),
    "single quotes": HEADER + "".join("'" + line.replace(",", "','") + "'\n" for line in BODY.splitlines()),
    "Weka's quotes": TEXT.replace("Le Mans", "'Le Mans'"),
    "footnote": TEXT + "\nSource: made up\n",
    "footnote with no gap": TEXT + "* provisional\n",
    "footnote with commas": TEXT + "\nSource: towns, ports, farms\n",
    "padded footnotes": TEXT + ",,\nNotes:,,\nAll figures are rounded,,\n",
    "long footnotes": TEXT + "\nNotes:\n" + "All figures are rounded\n" * 30,
    "row count": TEXT + "(4 rows)\n",
    "title with a bar": "|1x3 Cross validator\n" + TEXT,
    "title with a semicolon": "Survey; spring\n" + TEXT,
    "decomposed": unicodedata.normalize("NFD", TEXT),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "double spaced": TEXT.replace("\n", "\n\n"),
    "no last line end": TEXT.strip(),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "european": EUROPEAN,
    "sep line": "sep=;\r\n" + EUROPEAN,
    "spaces": TEXT.replace(",", " , "),
    "spaces around quotes": TEXT.replace("Le Mans", ' "Le Mans" '),
    "aligned": 'size  town class\n 1.5 Cádiz a\n2.25  None b \n  NA "Le Mans" a\n   4 Cádiz b\n',
    "trailing separators": TEXT.replace("\n", ",\n"),
    "trailing separators below the header": HEADER + BODY.replace("\n", ",\n"),
    "empty rows": HEADER + " \n,,\n" + BODY + ",,\n\n",
    "title": "Survey\n" + TEXT,
    "title with commas": "Survey, north, spring, 2024\n\n" + TEXT,
    "padded title": "Survey;;\n;;\n" + EUROPEAN,
    "details": "Exported,2024-01-02\nRows,4\n" + TEXT,
    "comments": "# made by a script\n# twice\n" + TEXT,
    "group names": "Measures,,Outcome\n" + TEXT,
    "totals": TEXT + "7.75,Total,\n",
    "pandas index": "," + HEADER + numbered(0),
    "pandas index twice": ",Unnamed: 0," + HEADER + numbered(0, numbered(0)),
    "read.csv's X": "X," + HEADER + numbered(1),
    "short header": HEADER + numbered(1),
    "title and short header": "Survey\n" + HEADER + numbered(1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert read(FORMS[form]) == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        (HEADER, "no data rows"),
        (bytes(range(256)) * 4, "binary file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        ('{"a": [1, 2]}', "JSON"),
        (gzip.compress(TEXT.encode())[:-12], "truncated"),
        (zipped(a=TEXT, b=TEXT), "holds 2 files"),
        (TEXT + "5,x\n", "line 6 .* has 2 fields where the table has 3"),
        (HEADER + "1,5,x,a\n" + BODY, "line 2 .* has 4 fields"),
        (HEADER + '1,"two\nlines",a\n5,x\n' + BODY, "line 4 "),
        (HEADER + "1,5,x,a\n", "line 2 has 4 fields where the header has 3"),
        (HEADER + "1,5,x,a\n1,7,y,b\n2,5,x,a\n", "line 2 has 4 fields where the header has 3"),
        (TEXT + '5,"x,a\n' + BODY, "line 6 has a quote"),
        (HEADER + '5,"x,a\n' + BODY, "line 2 has a quote"),
        (TEXT + "Source: a survey\n" + BODY, "line 6 .* has 1 field"),
        (TEXT + "\n5,x\n", "line 7 .* has 2 fields"),
        (tarred(a=TEXT, b=TEXT), "holds 2 files"),
        (TEXT.encode() + b"5,\xe9,a\n", "line 6 is not valid utf-8.*--encoding"),
        ("3,1,rare\n1,2,a\n5,4,b\n2,2,a\n", "could be names or data"),
    ],
)
def test_a_bad_file_gets_its_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"data\.csv: .*{message}"):
        read(content)


def test_only_local_files_are_read(tmp_path):
    with pytest.raises(ValueError, match="directory"):
        read_table(tmp_path)
    with pytest.raises(ValueError, match="only local files"):
        read_table(f"file://{tmp_path}/data.csv")
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (BODY, [1.5, 2.25, None, 4]),
        ("1,2\n3,4\n5,6\n", [1, 3, 5]),
        ("x,s,e\nb,s,p\nx,y,e\n", ["x", "b", "x"]),
        ("7,\n8,\n", [7, 8]),
        ("Survey\n\n" + BODY, [1.5, 2.25, None, 4]),
    ],
)
def test_a_file_without_a_header_keeps_its_first_row(read, capsys, content, first):
    assert read(content)["V1"] == first
    assert "is data" in capsys.readouterr().err


@pytest.mark.parametrize("header", ["0,1,2,3", "0,1,2,class", "400,410,420,class", "id,2020,2019,class"])
def test_numbers_can_be_names(read, header):
    last = "xyx" if header.endswith("class") else "121"
    rows = "".join(f"{i}.5,3,{i},{label}\n" for i, label in enumerate(last))
    assert list(read(f"{header}\n{rows}")) == header.split(",")


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\n1\n\n3\n\n", [1, None, 3]),
        ('x\n1\n""\n', [1, None]),
        ("x\n2,11\n4\n3,5\n", [2.11, 4, 3.5]),
        ("x\nNew York\nLe Mans\n", ["New York", "Le Mans"]),
        ("x\nNew York City\nLe Grand Bornand\n", ["New York City", "Le Grand Bornand"]),
        ('"x"\n"1" 2,5\n"2" 3,5\n', [2.5, 3.5]),
    ],
)
def test_one_column(read, content, values):
    assert read(content) == {"x": values}


def test_a_level_named_total_is_data(read):
    assert read("x,n\nlow,1\nhigh,2\nTotal,4\n")["x"] == ["low", "high", "Total"]


@pytest.mark.parametrize("cell", ["${}", "{} €", "{}%", '"${},000.00"'])
def test_a_row_of_totals_under_amounts_is_skipped(read, cell):
    rows = zip(["A", "B", "C", "Total"], [1, 2, 4, 7], ["u", "v", "u", ""], strict=True)
    text = "".join(f"{name},{cell.format(n)},{label}\n" for name, n, label in rows)
    assert read("x,n,y\n" + text)["x"] == ["A", "B", "C"]


def test_a_total_of_unrounded_values_is_skipped(read):
    assert read("x,n\nu,$10\nv,$20\nu,$30\nv,$41\nTotal,$102\n")["x"] == ["u", "v", "u", "v"]


def test_options_override_what_is_inferred(read):
    assert read("a,b\n1,2\n" + TEXT, skip=2) == TABLE
    assert read(TEXT.replace(",", ":"), sep=":") == TABLE
    assert read("id," + HEADER + numbered(5), row_names=True) == TABLE
    assert read("," + HEADER + numbered(5), row_names=False) == {"V1": [5, 6, 7, 8], **TABLE}
    assert read("a,b\nc,d\n", header=False) == {"V1": ["a", "c"], "V2": ["b", "d"]}
    assert read("3,1\n5,6\n", header=True) == {"3": [5], "1": [6]}
    assert read("a\nŁódź\n".encode("cp1250"), encoding="cp1250") == {"a": ["Łódź"]}


@pytest.mark.parametrize(
    "options", [{"sep": ";;"}, {"decimal": ";"}, {"encoding": "nope"}, {"skip": -1}, {"row_names": "id"}]
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        read(TEXT, **options)


def test_what_was_inferred_goes_to_stderr(read, capsys):
    content = ("Survey\n," + HEADER + numbered(1)).encode("cp1252")
    read(content)
    out, err = capsys.readouterr()
    assert not out
    for said in ("Windows-1252", "'Cádiz'", "'Survey'", "row names", "2 categorical ('town', 'class')"):
        assert said in err
    read(content, verbose=False)
    assert capsys.readouterr() == ("", "")


def test_notes_stay_short_with_many_columns(read, capsys):
    read(",".join(f"c{j}" for j in range(600)) + "".join("\n" + ",".join([x] * 600) for x in ("01", "02")))
    err = capsys.readouterr().err
    assert len(err.splitlines()) <= 10
    assert len(err) < 1200


words = st.text('xyé ,;|\t"\n\\', max_size=6).map(lambda text: f"w{text}w")
numbers = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(st.tuples(numbers, words, st.integers(-999, 999)), min_size=1, max_size=8),
    sep=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
)
def test_what_a_csv_writer_writes_is_read_back(read, rows, sep, quoting):
    stream = io.StringIO()
    csv.writer(stream, delimiter=sep, quoting=quoting).writerows([("a", "b", "c"), *rows])
    assert read(stream.getvalue()) == dict(zip("abc", map(list, zip(*rows, strict=True)), strict=True))


@given(st.text('a1,;. "\n\t#', max_size=40))
def test_any_text_gives_a_table_or_a_one_line_error_naming_the_file(write, text):
    try:
        assert len(read_table(write(text))) > 0
    except ValueError as error:
        assert "data.csv: " in str(error)
        assert "\n" not in str(error)


def test_duplicate_names_are_numbered(read, capsys):
    assert read("a,a.1,a,a\n1,2,3,4\n") == {"a": [1], "a.1": [2], "a.2": [3], "a.3": [4]}
    assert "duplicate column names: 'a'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "more",
    [
        ",Response,Response\n",
        "cm,name,\n",
        "cm,-,\n",
        'How big?,Where?,Class?\n"{""Id"":1}","{""Id"":2}","{""Id"":3}"\n',
    ],
)
def test_further_header_rows_are_skipped(read, capsys, more):
    assert read(HEADER + more + BODY * 3) == {name: values * 3 for name, values in TABLE.items()}
    assert "as part of the header" in capsys.readouterr().err


def test_a_surveys_second_header_names_its_options(read):
    found = read("id,colours,,class\n,Red,Blue,Response\n" + "1,Red,,a\n2,,Blue,b\n" * 4)
    assert found == {
        "id": [1, 2] * 4,
        "colours": ["Red", None] * 4,
        "Blue": [None, "Blue"] * 4,
        "class": ["a", "b"] * 4,
    }


def test_a_footnote_below_words(read):
    assert read("name,kind\nAnn,x\nBob,y\nCy,x\n\nData from the census, 2020\n")["kind"] == ["x", "y", "x"]


def test_a_last_row_like_the_others_is_no_footnote(read):
    assert read("text,n\nit was good,1\nit was bad,2\n\nit was fair,3\n")["n"] == [1, 2, 3]


def test_a_first_row_of_rare_levels_is_data(read):
    assert read(HEADER + ",Graz,a\n" + BODY * 3)["town"][0] == "Graz"
    assert read(HEADER + ",Response,Response\n" + BODY * 3, header=True)["town"][0] == "Response"


@pytest.mark.parametrize("name", ["omega(1,1)", "omega1,1", "a[1;2]"])
def test_a_name_may_hold_another_separator(read, name):
    assert read(f"iter  {name}\n0  2.5\n1  2.5\n") == {"iter": [0, 1], name: [2.5, 2.5]}


def test_apostrophes_are_no_quotes(read):
    towns = ["'s-Hertogenbosch", "'t Zand", "l'Aquila"]
    assert read("town,n\n" + "".join(f"{town},1\n" for town in towns))["town"] == towns


def test_row_names_as_the_index(write):
    frame = read_table(write('"",x\n"Ann",1\n"007",2\n'), row_names="index")
    assert frame["x"].to_dict() == {"Ann": 1, "007": 2}
    assert read_table(write("x,y\na,1\nb,2\n"), row_names="index").index.tolist() == [0, 1]


@pytest.mark.parametrize("opened", [io.StringIO(TEXT), io.BytesIO(gzip.compress(TEXT.encode("cp1252")))])
def test_a_file_object_is_read_and_left_open(plain, opened):
    assert plain(read_table(opened, encoding="cp1252")) == TABLE
    assert not opened.closed


def test_standard_input(plain, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert plain(read_table("-")) == TABLE
    assert capsys.readouterr().err.startswith("standard input: 4 rows")
