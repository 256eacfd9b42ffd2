"""`snb fit --method cv` and `snb predict` give on a file that they stream what they give on it whole."""

import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snb
from snb._cli import predict
from tests.io.in_pieces import assert_same_command, command, tiny_pieces
from tests.io.test_large_text import KINDS, N, as_csv, columns, table

FIT = ["fit", "--method", "cv"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


@pytest.fixture
def frame(loans):
    """Sorted by class, with an identifier, weights and groups."""
    X, y = loans
    rows = np.arange(len(X))
    X = X.assign(id=[f"{i:04}" for i in rows], w=rows % 3, patient=rows // 4, label=y)
    return X.sort_values("label", kind="stable").reset_index(drop=True)


def save(frame, name):
    if "csv" in name:
        frame.to_csv(name, index=False)
    else:
        pytest.importorskip("pyarrow")
        frame.to_parquet(name, partition_cols=["label"] if name == "folder" else None)
    return name


def saved_model(*arguments):
    status, out, said = command(*FIT, *arguments, "--json", "-o", "m.json")
    assert status == 0, said
    return json.loads(out), said, Path("m.json").read_text()


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("t.csv", ["--drop", "id,w,patient"]),
        ("t.csv.gz", ["--features", "income,region,grade", "--weights", "w", "--jobs", "2"]),
        ("t.parquet", ["--drop", "id,w", "--groups", "patient", "--keep", "region", "--na", "None"]),
        ("folder", ["--drop", "id,w,patient", "--target", "owner", "--categorical", "age"]),
        ("t.csv", ["--features", "income,age", "--target", "region", "--drop-unlabelled"]),
    ],
)
def test_a_streamed_fit_saves_the_same_model(frame, name, flags):
    whole = saved_model(save(frame, name), *flags)
    fit, given = snb.SparseNBCV.fit, []
    with tiny_pieces(rows=40) as patch:
        patch.setattr(snb.SparseNBCV, "fit", lambda self, X, y: given.append(X) or fit(self, X, y))
        assert saved_model(name, *flags) == whole
    assert len(given[0].loaders) > 4
    assert not list(Path("temporary").iterdir())


def test_standard_input_is_streamed(frame, monkeypatch):
    def piped(*arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(frame.to_csv(index=False).encode())))
        return command(*arguments)

    fit, predicting = [*FIT, "-", "--drop", "id,w,patient", "-o", "m.json"], ["predict", "m.json", "-"]
    whole = piped(*fit), piped(*predicting)
    with tiny_pieces(rows=40):
        assert (piped(*fit), piped(*predicting)) == whole
    assert whole[1][1].count("\n") == len(frame) + 1


@pytest.mark.parametrize("flags", [["--method", "paper"], ["--method", "cv", "--time", "patient"]])
def test_what_needs_all_rows_reads_a_large_file_whole(frame, flags):
    name = save(frame.sample(frac=1, random_state=0), "t.csv")
    assert assert_same_command("fit", name, "--features", "income,age", *flags)[0] == 0


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.parquet", "folder"])
@pytest.mark.parametrize("kind", ["NaiveBayes", "Lasso"])
@pytest.mark.filterwarnings("ignore:.*unseen")
def test_streamed_predictions_are_the_same(frame, name, kind):
    model = snb.NaiveBayes() if kind == "NaiveBayes" else snb.baselines.Lasso(random_state=0)
    model.fit(frame[["income", "age", "region", "grade", "owner"]], frame["label"]).save("m.json")
    frame.loc[100:140, "region"] = "North"
    frame.loc[[150, 200, 201, 230], "id"] = ["=A1", "@b", "-c", "+d"]
    frame["seen"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(frame.index // 200, "h")
    flags = ["--proba", "--copy", "id,age,seen"] + ["--reasons", "2"] * (kind == "NaiveBayes")
    status, out, said = assert_same_command("predict", "m.json", save(frame, name), *flags, rows=40)
    assert status == 0
    found = pd.read_csv(io.StringIO(out), dtype=str).filter(like="prob_").map(float)
    np.testing.assert_array_equal(found, model.predict_proba(frame))
    assert sum("leading '" in line for line in said) == 3
    if kind == "NaiveBayes":
        assert sum("unseen in training in 41 of 240 rows" in line for line in said) == 1


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """A model of each kind of column."""
    folder = tmp_path_factory.mktemp("models")
    for kind in KINDS:
        late = {"days": ["25/01/2020"], "empty": ["1", "2"]}.get(kind, [])
        (folder / "t.csv").write_text(as_csv(table(kind, late)))
        read = snb.read_table(folder / "t.csv", decimal="." if kind == "thousands" else None, verbose=False)
        snb.NaiveBayes(discretize=True).fit(read[["x"]], read["y"]).save(folder / kind)
    return folder


@pytest.mark.filterwarnings("ignore")
@given(
    kind=st.sampled_from(list(KINDS)),
    other=columns(),
    n_own=st.sampled_from([0, 70, 88]),
    sep=st.sampled_from(",;"),
)
def test_any_column_is_predicted_alike(models, kind, other, n_own, sep):
    cells = [KINDS[kind](i) for i in range(n_own)] + other[n_own:]
    Path("t.csv").write_text(as_csv({"id": range(N), "x": cells}, sep))
    assert_same_command("predict", models / kind, "t.csv", "--proba")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("most_cells", [None, 12])
@pytest.mark.parametrize(
    ("kind", "cells", "status", "message"),
    [
        ("stamps", [KINDS["days"](i) for i in range(80)] + ["25/01/2020"], 0, None),
        ("stamps", [KINDS["days"](i) for i in range(80)], 2, "ambiguous"),
        ("stamps", [*map(str, range(80)), "1577872900000"], 0, "as milliseconds"),
        ("percent", [f"0.{i}" for i in range(10, 90)] + ["50"], 0, None),
        ("percent", [f"0.{i}" for i in range(10, 90)], 0, "not as a fraction"),
        ("whole", [f"1.{i:03}" for i in range(80)] + ["2,5"], 0, "read commas as decimal marks"),
        ("whole", [*map(str, range(80)), "oops"], 2, "'oops' in row 81 (line 82)"),
        ("levels", ["a"] * 40 + [f"new{i}" for i in range(40)], 0, "in 40 of 80 rows"),
    ],
)
def test_what_the_whole_column_shows_holds_for_each_piece(models, kind, cells, status, message, most_cells):
    Path("t.csv").write_text(as_csv({"id": range(len(cells)), "x": cells}, ";"))
    found, _, said = assert_same_command("predict", models / kind, "t.csv", "--proba", most_cells=most_cells)
    assert found == status
    assert [message in line for line in said] == ([True] if message else [])


def test_an_error_in_a_late_piece_names_its_row_and_keeps_the_old_output(frame):
    snb.baselines.Lasso(random_state=0).fit(frame[["income", "age"]], frame["label"]).save("m.json")
    frame.loc[200, "income"] = np.inf
    Path("out.csv").write_text("old")
    status, _, said = assert_same_command("predict", "m.json", save(frame, "t.csv"), "-o", "out.csv", rows=40)
    assert status == 2
    assert "infinite at position 200" in said[0]
    assert Path("out.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["m.json", "out.csv", "t.csv", "temporary"]


def test_ctrl_c_leaves_neither_output_nor_temporary_file(frame, monkeypatch):
    snb.NaiveBayes().fit(frame[["income"]], frame["label"]).save("m.json")
    answers, copies = predict._answers, []

    def interrupted(*arguments):
        copies.append(list(Path("temporary").iterdir()))
        if len(copies) == 3:
            raise KeyboardInterrupt
        return answers(*arguments)

    monkeypatch.setattr(predict, "_answers", interrupted)
    with tiny_pieces(rows=40):
        assert command("predict", "m.json", save(frame, "t.csv.gz"), "-o", "out.csv")[0] == 130
    assert len(copies[0]) == 1
    assert sorted(path.name for path in Path().rglob("*")) == ["m.json", "t.csv.gz", "temporary"]


def test_a_file_of_an_input_folder_is_not_overwritten(frame):
    part = next(Path(save(frame, "folder")).rglob("*.parquet"))
    assert "would overwrite the input" in command(*FIT, "folder", "-o", part)[2][0]


def test_a_dash_for_the_output_is_stdout_or_refused(frame):
    snb.NaiveBayes(discretize=True).fit(frame[["income"]], frame["label"]).save("m.json")
    for arguments in (["predict", "m.json", save(frame, "t.csv")], ["export", "m.json"]):
        assert command(*arguments, "-o", "-") == command(*arguments)
    assert command("scorecard", "m.json", "-o", "-")[1].startswith("term,bin,rows,points\n")
    for arguments in (["fit", "t.csv", "-o"], ["evaluate", "t.csv", "-o"], ["compare", "t.csv", "--csv"]):
        assert "give a file name" in command(*arguments, "-")[2][0]
    assert not Path("-").exists()


@pytest.mark.parametrize(
    ("columns", "is_noted"),
    [(("day", "count"), False), (("count", "day"), False), (("count", "count"), True)],
)
def test_a_date_format_is_noted_only_if_no_column_has_it(frame, columns, is_noted):
    frame = frame.sample(frac=1, random_state=0, ignore_index=True)
    kinds = {
        "day": pd.date_range("2020-01-01", periods=len(frame)).strftime("%d|%m|%Y"),
        "count": frame.index,
    }
    save(frame[["income", "label"]].assign(when=kinds[columns[0]], x=kinds[columns[1]]), "t.csv")
    status, _, said = command(
        "fit", "t.csv", "--target", "label", "--time", "when", "--date-format", "%d|%m|%Y"
    )
    assert status == 0
    assert any("no column has dates" in line for line in said) == is_noted
