import csv
import io
import json
import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snb
from snb._cli import main
from snb._cli.csv_text import csv_text
from tests.children import finish, posix, start

PREDICT = ["predict", "m.json", "new.csv"]
PREDICTED = ("prediction\n" + "zły\ndobry\n" * 500).encode()
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snb.NaiveBayes().fit(pd.DataFrame({"v": ["p", "q"]}), ["zły", "dobry"]).save("m.json")
    (tmp_path / "new.csv").write_text("v\n" + "p\nq\n" * 500)
    (tmp_path / "train.csv").write_bytes(("v,w,class\n" + "p,1,zły\nq,2,dobry\nq,1,dobry\n" * 20).encode())
    return tmp_path


def command(*arguments, **options):
    return finish(start("-m", "snb", *arguments, **options))


def printed(monkeypatch, encoding, *arguments):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", console)
    assert main(arguments) == 0
    return console.buffer.getvalue()


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_label_that_the_code_page_lacks(monkeypatch, encoding):
    assert printed(monkeypatch, encoding, *PREDICT) == PREDICTED
    assert b"z\\u0142y" in printed(monkeypatch, encoding, "fit", "train.csv")
    result = json.loads(printed(monkeypatch, encoding, "fit", "train.csv", "--json"))
    assert result["classes"] == ["dobry", "zły"]


@posix
def test_dev_stdout_is_added_to_a_log(folder):
    (folder / "log").write_text("earlier\n")
    with (folder / "log").open("ab") as log:
        assert command(*PREDICT, "-o", "/dev/stdout", stdout=log)[0] == 0
    assert (folder / "log").read_bytes() == b"earlier\n" + PREDICTED


@posix
@pytest.mark.parametrize("arguments", [PREDICT, ["--help"], [*PREDICT, "-o", "/dev/stdout"]])
def test_a_closed_stdout_is_an_error(arguments):
    status, _, err = command(*arguments, preexec_fn=lambda: os.close(1))
    assert status == 2
    assert "Traceback" not in err
    assert "error" in err.splitlines()[-1]


@needs_full
@pytest.mark.parametrize("arguments", [["--version"], ["fit", "--help"]])
def test_a_full_stdout_is_an_error(arguments):
    with Path("/dev/full").open("wb") as full:
        status, _, err = command(*arguments, stdout=full)
    assert (status, err) == (2, "snb: error: standard output: No space left on device\n")


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_short_write_is_an_error(folder, unbuffered):
    import resource

    with (folder / "out").open("wb") as out:
        status, _, err = command(
            *PREDICT,
            stdout=out,
            env={"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
    assert status == 2
    assert err.endswith("snb predict: error: standard output: File too large\n")


@posix
def test_a_reader_that_has_left_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    status, _, err = command("--help", stdout=writing)
    os.close(writing)
    assert (status, err) == (141, "")


@needs_full
@pytest.mark.parametrize(
    "spoil", [lambda: os.close(2), lambda: os.dup2(os.open("/dev/full", os.O_WRONLY), 2)]
)
def test_a_useless_stderr_changes_neither_results_nor_status(spoil):
    assert command(*PREDICT, preexec_fn=spoil)[:2] == (0, PREDICTED)
    assert command("predict", preexec_fn=spoil)[:2] == (2, b"")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*PREDICT, "-o", "loop"], "symbolic links"),
        (["predict", "loop", "new.csv", "-o", "train.csv"], "symbolic links"),
        (["compare", "train.csv", "--csv", "loop", "-o", "a.png"], "symbolic links"),
        (["fit", "~absent.csv"], "No such file"),
        ([*PREDICT, "-o", "results/"], "is a folder"),
        ([*PREDICT, "-o", "~/new.csv"], "overwrite the input"),
        (["predict", "~/m.json", "new.csv", "-o", "m.json"], "overwrite the input"),
        (["compare", "train.csv", "--csv", "~/a.png", "-o", "a.png"], "both name"),
    ],
)
def test_a_bad_path_is_named(folder, monkeypatch, capsys, arguments, cause):
    monkeypatch.setenv("HOME", str(folder))
    (folder / "loop").symlink_to("loop")
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err


def test_a_tilde_works_in_every_path(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    snb.load("~/m.json").save("~/copy.json")
    assert main(["predict", "~/copy.json", "~/new.csv", "--output=~/out.csv"]) == 0
    assert (folder / "out.csv").read_bytes() == PREDICTED


@pytest.mark.filterwarnings("ignore:.*leading '")
@pytest.mark.parametrize(
    ("label", "written"),
    [
        ("a\rb", '"a\rb"'),
        ("a\r=1+1", '"a\r=1+1"'),
        ("a\t=1+1", '"a\t=1+1"'),
        ("a\u2028b", '"a\u2028b"'),
        ("\r=1+1", '"\'\r=1+1"'),
        ("\x00=1+1", '"\'\x00=1+1"'),
        ("\ufeff@SUM(A1)", "'\ufeff@SUM(A1)"),
        ("", '""'),
    ],
)
def test_control_characters_stay_in_their_cell_and_hide_no_formula(label, written):
    assert csv_text(["prediction"], [[label]]) == f"prediction\n{written}\n"


@given(
    st.lists(st.lists(st.text('a=,"\r\n\t\x0b\x1a\x85 ł'), min_size=1, max_size=3), min_size=1, max_size=4)
)
def test_any_text_reads_back(rows):
    text = csv_text(rows[0], rows[1:], verbatim=True)
    assert list(csv.reader(io.StringIO(text, newline=""))) == rows


@pytest.mark.parametrize(
    ("name", "is_misleading"), [("p.parquet", True), ("p.XLSX", True), ("p.csv.gz", True), ("p.txt", False)]
)
def test_csv_under_another_formats_name_draws_a_warning(folder, capsys, name, is_misleading):
    assert main([*PREDICT, "-o", name]) == 0
    assert (folder / name).read_bytes() == PREDICTED
    assert (f"-o {name} is written as plain CSV" in capsys.readouterr().err) == is_misleading
