"""A model reads a new file as its training file was read."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import snb
from snb._cli import main

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format_1_dates"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`run(command, name=content, ...)` writes the files name.csv, and gives stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0, **files):
        for name, content in files.items():
            Path(f"{name}.csv").write_text(content, encoding="utf-8")
        found = main(command.split())
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


def table(low, high, header="x,y"):
    """Rows of class A with the `low` cells and of class B with the `high` ones, each several times."""
    sep = ";" if ";" in header else ","
    rows = [f"{cell}{sep}{label}" for cells, label in ((low, "A"), (high, "B")) for cell in cells]
    return "\n".join([header, *rows * 6]).lstrip() + "\n"


def output(printed):
    return pd.read_csv(io.StringIO(printed.out), dtype=str, keep_default_na=False)


def classes(printed):
    return "".join(output(printed)["prediction"])


@pytest.mark.parametrize(
    ("options", "train", "new", "expected"),
    [
        ("", table(["2024-01-01", "2024-01-05"], ["2024-07-01"]), "x\n2024-07-28\n2024-01-28\n", "BA"),
        ("", table(["13/01/2024"], ["13/07/2024"]), "x\n01/08/2024\n08/01/2024\n", "BA"),
        ("", table(["01/13/2024"], ["07/13/2024"]), "x\n01/08/2024\n08/01/2024\n2024-08-01\n", "ABB"),
        ("--date-format %d/%m/%Y", table(["01/01/2024"], ["01/07/2024"]), "x\n01/08/2024\n", "B"),
        ("--date-format %Y%m%d", table(["20240101"], ["20240701"]), "x\n20240801\n20240102\n", "BA"),
        ("", table(["00:10:00"], ["02:00:00"]), "x\n1 days\n00:01:00\n", "BA"),
        ("", table(['"$1,000.50"'], ['"$1,901.50"']), 'x\n"$1,800"\n900\n', "BA"),
        ("", table(["10%"], ["61%"]), "x\n70%\n5%\n", "BA"),
        ("", table(["900,5"], ["2.000,5"], "x;y"), "id;x\n1;1.900\n2;1.100\n", "BA"),
        ("", table(["900.5"], ["2,000.5"], "x;y"), "id;x\n1;1,900\n2;1,100\n", "BA"),
        ("--decimal ,", table(["1,000"], ["2,000"], "x;y"), "id\tx\n1\t1,900\n2\t1,100\n", "BA"),
        ("--na unknown", table(["1", "unknown"], ["8", "9", "9"]), "x\n1\nunknown\n", "AB"),
        ("", table(["TRUE"], ["FALSE"]), "x\nfalse\nT\n", "BA"),
    ],
)
def test_a_new_file_is_read_as_the_training_file_was(options, train, new, expected, run):
    run(f"fit train.csv -o m.json {options}", train=train)
    assert classes(run("predict m.json new.csv", new=new)) == expected


def test_a_missing_code_holds_in_a_file_and_in_a_frame(run):
    run("fit train.csv -o m.json --na -999", train=table(["50", "-999"], ["80", "81"]))
    found = output(run("predict m.json new.csv --proba", new="id,x\n1,-999\n2,\n3,-999.0\n4,50\n"))
    assert found["prob_A"].astype(float).round(6).tolist() == [0.5, 0.5, 0.5, 0.999001]
    assert snb.load("m.json").predict_proba(pd.read_csv("new.csv"))[0].tolist() == [0.5, 0.5]


def test_a_model_fitted_in_python_takes_dates_from_a_file(run):
    X = pd.DataFrame({"x": pd.to_datetime(["2024-01-01", "2024-07-01"] * 9)})
    snb.NaiveBayes(discretize=True).fit(X, ["A", "B"] * 9).save("m.json")
    assert classes(run("predict m.json new.csv", new="x\n2024-07-28\n2024-01-28\n")) == "BA"
    assert "is ambiguous" in run("predict m.json new.csv", 2, new="x\n01/08/2024\n").err
    assert classes(run("predict m.json new.csv --date-format %d/%m/%Y")) == "B"
    assert "'soon' in row 2 (line 3)" in run("predict m.json new.csv", 2, new="x\n2024-01-01\nsoon\n").err


def test_amounts_in_another_unit_are_refused(run):
    run("fit train.csv -o m.json", train=table(["$1"], ["$9"]))
    assert (
        "'x' has amounts in '€', but training had '$'" in run("predict m.json new.csv", 2, new="x\n€1\n").err
    )
    run("fit train.csv -o m.json", train=table(["0.1"], ["0.9"]))
    assert "10% is read as 10" in run("predict m.json new.csv", new="x\n10%\n").err


def test_respelled_levels_are_reported_once(run):
    run("fit train.csv -o m.json", train=table(["Yes"], ["No"]))
    said = run("predict m.json new.csv --proba", new="id,x\n1,yes\n2,no\n").err
    assert said.count("'x' has a level unseen in training in 2 of 2 rows, such as 'yes'") == 1


CLASS_FIRST = "".join(f"A,7,1.{i},5\nB,7,9.{i},5\n" for i in range(9))


@pytest.mark.parametrize(
    ("options", "new"),
    [
        ("", "7,9.1,5\n7,1.1,5\n"),
        ("", "A,7,9.1,5\nA,7,1.1,5\n"),
        ("", "A,7,9.1,\nA,7,1.1,\n"),
        ("", "7,9.1,\n7,1.1,\n"),
        ("", "V3\n9.1\n1.1\n"),
        ("--drop V4", "7,9.1,5\n7,1.1,5\n"),
        ("--drop V4", "7,9.1\n7,1.1\n"),
        ("--features V3", "9.1\n1.1\n"),
    ],
)
def test_a_file_without_a_header_may_lack_the_class(options, new, run):
    run(f"fit train.csv --target V1 -o m.json {options}", train=CLASS_FIRST)
    assert classes(run("predict m.json new.csv", new=new)) == "BA"
    assert snb.load("m.json").predict(snb.read_table("new.csv", header="V" in new)).tolist() == ["B", "A"]


def test_a_model_fitted_in_python_knows_where_the_class_stood(run):
    run("fit train.csv --target V1", train=CLASS_FIRST)
    X = snb.read_table("train.csv")
    y = X.pop("V1")
    model = snb.SparseNB(random_state=0).fit(X, y)
    model.save("m.json")
    assert model.score(X, y) == 1
    assert classes(run("predict m.json new.csv", new="7,9.1,5\n7,1.1,5\n")) == "BA"


@pytest.mark.parametrize("new", ["7,9.1\n7,1.1\n", "1,A,7,9.1,5\n2,A,7,1.1,5\n"])
def test_a_file_without_a_header_of_another_width_is_refused(new, run):
    run("fit train.csv --target V1 -o m.json", train=CLASS_FIRST)
    assert "give all 4 columns of the training file" in run("predict m.json new.csv", 2, new=new).err


def test_a_further_column_in_a_file_without_a_header_is_warned_of(run):
    run("fit train.csv -o m.json", train="".join(f"1.{i},A\n9.{i},B\n" for i in range(9)))
    assert "no header and 3 columns, unlike" in run("predict m.json new.csv", new="1,9.1,B\n2,1.1,A\n").err
    assert "warning" not in run("predict m.json new.csv", new="9.1\n1.1\n").err


def test_numbered_columns_are_found_in_a_file(run):
    X = pd.DataFrame([[1, 9], [9, 1]] * 9)
    snb.NaiveBayes(discretize=True).fit(X, ["A", "B"] * 9).save("m.json")
    for new in ("1,0\n1,9\n9,1\n", "x1,x0\n1,9\n9,1\n"):
        assert classes(run("predict m.json new.csv", new=new)) == "BA"


def test_a_model_from_the_command_scores_numbers(run):
    run("fit train.csv -o m.json", train="x,y\n" + "0.5,0\n1.5,1\n" * 9)
    frame = pd.read_csv("train.csv")
    for y in (frame["y"], frame["y"].astype(float), frame["y"].astype(bool)):
        assert snb.load("m.json").score(frame, y) == 1


COUNTED = "id,x,note,y\n" + "".join(f"{i + 1},{i % 3 + 2 * (i >= 15)},k,{'AB'[i >= 15]}\n" for i in range(30))


def test_a_row_counter_is_warned_of_and_can_be_dropped(run):
    assert "'id' looks like a row counter" in run("fit train.csv", train=COUNTED).err
    assert run("evaluate train.csv --runs 2 --folds 3").err.count("row counter") == 1
    for options, names in [
        ("--drop id", "x note"),
        ("--drop id,NOTE", "x"),
        ("--features note --features x", "x note"),
    ]:
        assert "row counter" not in run(f"fit train.csv -o m.json {options}").err
        assert snb.load("m.json").feature_names_in_.tolist() == names.split()


def test_a_dropped_column_is_not_read(run):
    train = "X,bad,x,y,last\n" + "".join(
        f"{i + 1},{i or 'oops'},{i % 2},{'AB'[i % 2]},k\n" for i in range(30)
    )
    run("fit train.csv --drop X,bad,last -o m.json", train=train)
    assert snb.load("m.json").feature_names_in_.tolist() == ["x"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--drop z", "--drop 'z' is not a column"),
        ("--target y --drop y", "--drop lists the target 'y'"),
        ("--features x,y", "--features lists the target 'y'"),
        ("--features x --drop x", "no features are left"),
    ],
)
def test_a_mistaken_choice_of_columns_is_named(options, message, run):
    assert message in run(f"fit train.csv {options}", 2, train=COUNTED).err


def test_columns_of_an_example_can_be_chosen(run):
    run("fit --example wine --features alcohol,hue,proline --drop hue -o m.json")
    assert snb.load("m.json").feature_names_in_.tolist() == ["alcohol", "proline"]
    assert output(run("predict m.json --example wine --copy hue"))["hue"][0] == "1.04"


def test_unlabelled_rows_can_be_left_out(run):
    labelled = table(["1.5,u"], ["9.5,v"], "x,level,y")
    train = labelled + "total,w,\n5,u,NA\n"
    assert "--drop-unlabelled" in run("fit train.csv", 2, train=labelled + "5,u,\n").err
    assert (
        "left out 2 rows without a class" in run("fit train.csv --drop-unlabelled -o m.json", train=train).err
    )
    run("fit labelled.csv -o expected.json", labelled=labelled)
    assert Path("m.json").read_bytes() == Path("expected.json").read_bytes()
    assert "no row has a class" in run("fit train.csv --drop-unlabelled", 2, train="x,y\n1,NA\n2,NA\n").err


def test_columns_are_copied_as_written(run):
    run("fit train.csv -o m.json", train=table(["1"], ["9"]))
    new = 'id,x,name\n007,9.50,"Doe, J"\n9007199254740993,1,NA\n,1,=A1\n'
    assert output(run("predict m.json new.csv --copy name,id --copy x", new=new)).to_dict("list") == {
        "name": ["Doe, J", "NA", "'=A1"],
        "id": ["007", "9007199254740993", ""],
        "x": ["9.50", "1", "1"],
        "prediction": ["B", "A", "A"],
    }
    assert "--copy 'z' is not a column" in run("predict m.json new.csv --copy z", 2).err
    assert "twice" in run("predict m.json new.csv --copy prediction", 2, new="x,prediction\n1,A\n").err


def test_many_guarded_cells_get_few_warnings(run):
    run("fit train.csv -o m.json", train=table(["1"], ["9"]))
    printed = run(
        "predict m.json new.csv --copy tel", new="x,tel\n" + "".join(f"1,+44 {i}x\n" for i in range(50))
    )
    assert output(printed)["tel"].str.startswith("'+44").all()
    assert printed.err.count("warning") <= 4


def test_a_scorer_name_in_a_comparison(run):
    assert "auc" in run("compare --example iris --scoring f1_macro --folds 2 --no-plot").out


@pytest.mark.parametrize("name", ["levels", "seconds"])
def test_a_version_1_model_of_dates_predicts_as_it_did(name, run):
    expected, path = pd.read_csv(FORMAT_1 / f"{name}.csv"), FORMAT_1 / f"{name}.json"
    text = expected[["x"]]
    found = output(run(f"predict {path} new.csv --proba", new=text.to_csv(index=False)))
    np.testing.assert_allclose(found["prob_A"].astype(float), expected["prob_A"], rtol=1e-12)
    snb.load(path).save("again.json")
    for model in (snb.load(path), snb.load("again.json")):
        for new in (text, text.apply(pd.to_datetime)):
            np.testing.assert_allclose(model.predict_proba(new)[:, 0], expected["prob_A"], rtol=1e-12)


@pytest.mark.parametrize("form", ["parquet", "json"])
def test_long_identifiers_beside_a_gap_are_copied_whole(run, form):
    run("fit train.csv -o m.json", train=table([1, 2], [8, 9]))
    records = [{"id": 2**60 + 1, "x": 1}, {"id": None, "x": 9}, {"id": 2**60 + 3, "x": 9}]
    if form == "json":
        Path("new").write_text(json.dumps(records))
    else:
        pytest.importorskip("pyarrow.parquet").write_table(
            pytest.importorskip("pyarrow").Table.from_pylist(records), "new"
        )
    assert output(run("predict m.json new --copy id"))["id"].tolist() == [str(2**60 + 1), "", str(2**60 + 3)]


def test_value_labels_that_are_numbers_are_not_confused_with_their_codes(run):
    pytest.importorskip("pyreadstat")
    X = pd.DataFrame({"x": pd.Categorical([1, 2] * 6)})
    pd.DataFrame({"x": [0, 1]}).to_stata("new.dta", write_index=False, value_labels={"x": {0: "1", 1: "2"}})
    snb.NaiveBayes().fit(X, list("AB") * 6).save("m.json")
    assert classes(run("predict m.json new.dta")) == "AB"
    snb.NaiveBayes(categorical="x").fit(X.astype(int) - 1, list("AB") * 6).save("m.json")
    assert classes(run("predict m.json new.dta")) == "AB"
    snb.NaiveBayes().fit(X.astype(int), list("AB") * 6).save("m.json")
    assert "'x' is read by its codes, not by its labels" in run("predict m.json new.dta").err


def test_fractions_in_a_file_for_percentages_are_warned_of(run):
    run("fit train.csv -o m.json", train=table(["0.5%", "10%"], ["40%", "50%"]))
    assert "0.45 is read as 0.45%" in run("predict m.json new.csv", new="x\n0.45\n0.1\n").err
    assert "warning" not in run("predict m.json new.csv", new="x\n0.45%\n0.1%\n").err
