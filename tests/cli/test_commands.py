import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import snb
from snb._cli import main


@pytest.fixture
def folder(loans, tmp_path, monkeypatch):
    X, y = loans
    X.assign(**{"class": y}).to_csv(tmp_path / "loans.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_fit_and_predict_give_what_python_gives(loans, folder, capsys):
    X, y = loans
    model = snb.SparseNB(constraints=["recall:bad > 0.7"], random_state=4).fit(X.astype({"grade": str}), y)
    assert (
        main(
            ["fit", "loans.csv", "--constraint", "recall:bad > 0.7", "--seed", "4", "-o", "m.json", "--json"]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["selected_features"] == model.selected_features_
    X[model.selected_features_].assign(note="x").to_csv("new.csv", index=False)
    assert main(["predict", "m.json", "new.csv", "--proba"]) == 0
    table = pd.read_csv(
        io.StringIO(capsys.readouterr().out), converters={"prob_bad": float, "prob_good": float}
    )
    assert table["prediction"].tolist() == model.predict(X).tolist()
    np.testing.assert_array_equal(table[["prob_bad", "prob_good"]], model.predict_proba(X))


@pytest.mark.parametrize(
    ("labels", "flags", "written"),
    [
        (["+", "-"], [], ["+", "-"]),
        (["-1", "+1.5e3"], [], ["-1", "+1.5e3"]),
        (["=A1*2", "@SUM(A1)"], [], ["'=A1*2", "'@SUM(A1)"]),
        (["=A1*2", "-ve"], ["--verbatim"], ["=A1*2", "-ve"]),
    ],
)
def test_labels_stay_text_in_a_spreadsheet(folder, labels, flags, written):
    snb.NaiveBayes().fit(pd.DataFrame({"v": ["p", "q"]}), labels).save("m.json")
    (folder / "new.csv").write_text("v\np\nq\n")
    assert main(["predict", "m.json", "new.csv", "-o", "out.csv", *flags]) == 0
    assert (folder / "out.csv").read_text().splitlines() == ["prediction", *written]


def test_evaluate_counts_infeasible_folds(folder, capsys):
    assert (
        main(["evaluate", "loans.csv", "--runs", "1", "--folds", "3", "--constraint", "accuracy > 0.999"])
        == 0
    )
    assert "0 feasible, 3 infeasible" in capsys.readouterr().out
    assert main(["evaluate", "loans.csv", "--runs", "1", "--folds", "3", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["mean"]["accuracy"] == pytest.approx(
        np.mean([fold["accuracy"] for fold in result["folds"]])
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit"], "either DATA or --example"),
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "loans.csv", "--target", "height"], "height"),
        (["fit", "loans.csv", "--constraint", "recall:bad > 85"], "write 0.85"),
        (["fit", "loans.csv", "--constraint", "accuracy > 0.999"], "no subset meets"),
        (["fit", "loans.csv", "--max-features", "2"], "--max-features needs --method cv"),
        (["fit", "loans.csv", "-o", "loans.csv"], "overwrite the input"),
        (["fit", "loans.csv", "-o", "absent/m.json"], "does not exist"),
        (["fit", "--example", "wine", "--target", "hue"], "do not apply to --example"),
        (["predict", "loans.csv", "loans.csv"], "not an snb model"),
        (["predict", "absent.json", "loans.csv"], "absent.json: No such file"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(folder, capsys, arguments, cause):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and "error" in err.splitlines()[-1] and cause in err.splitlines()[-1]
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_bad_flag_gets_one_line_and_status_2(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "--seed", "one"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_an_interrupt_is_reported_and_writes_nothing(folder, capsys, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(snb.SparseNB, "fit", interrupted)
    assert main(["evaluate", "loans.csv", "-o", "folds.csv"]) == 130
    assert "interrupted" in capsys.readouterr().err and not (folder / "folds.csv").exists()


def test_help_does_not_load_the_numeric_stack():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "snb", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "predict" in done.stdout and "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "sklearn", "numba", "matplotlib"}
