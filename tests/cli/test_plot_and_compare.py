import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import snb
from snb._cli import main

pytest.importorskip("matplotlib")

PNG = b"\x89PNG"
COMPARE = ["compare", "loans.csv", "--folds", "2"]


@pytest.fixture(autouse=True)
def files(loans, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = loans
    X.join(y).to_csv("loans.csv", index=False)
    snb.SparseNB(random_state=0).fit(X, y).save("paper.json")
    snb.SparseNBCV(random_state=0).fit(X, y).save("cv.json")
    snb.NaiveBayes().fit(X, y).save("plain.json")


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["paper.json"], [True, True, True, False]),
        (["paper.json", "--kind", "dendrogram"], [False, True, False, False]),
        (["cv.json"], [False, False, False, True]),
    ],
)
def test_plot_draws_what_the_model_has(arguments, shown):
    assert main(["plot", *arguments, "-o", "out.svg"]) == 0
    picture = Path("out.svg").read_text(encoding="utf-8")
    titles = ["Dependence within", "Clusters of", "Candidate subsets", "of each size"]
    assert [title in picture for title in titles] == shown


def test_a_default_name_replaces_no_file(capsys):
    Path("cv.png").write_text("mine")
    assert main(["plot", "cv.json"]) == 0
    assert "wrote cv-2.png" in capsys.readouterr().err
    assert Path("cv.png").read_text() == "mine"
    assert Path("cv-2.png").read_bytes().startswith(PNG)


def test_compare_prints_and_plots(capsys):
    assert main([*COMPARE, "--scoring", "f1:bad", "--constraint", "accuracy > 1", "--csv", "folds.csv"]) == 0
    _, header, *lines = capsys.readouterr().out.splitlines()
    assert (
        " ".join(header.split()) == "f1:bad accuracy auc recall:bad recall:good features seconds infeasible"
    )
    rows = {line[:11].strip(): line[11:].split() for line in lines}
    assert list(rows) == ["Classic NB", "SparseNB", "CFS", "Boruta", "SelectiveNB", "Lasso"]
    assert (rows["SparseNB"][:6], rows["SparseNB"][-1]) == (["-"] * 6, "2")
    means = pd.read_csv("folds.csv").groupby("method")["accuracy"].mean()
    assert rows["CFS"][1] == f"{means['CFS']:.3f}"
    assert Path("comparison.png").read_bytes().startswith(PNG)


def test_method_cv_adds_a_row_with_its_own_options(capsys):
    assert main([*COMPARE, "--method", "cv", "--max-features", "1", "--json", "--no-plot"]) == 0
    result = json.loads(capsys.readouterr().out)
    sizes = {row["method"]: row["n_features"] for row in result["methods"]}
    assert sizes["SparseNBCV"] == 1 < sizes["SparseNB"]
    assert len(result["folds"]) == 14
    assert not list(Path().glob("*.png"))


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["-o", "out.png"], 2)])
def test_compare_prints_without_matplotlib(monkeypatch, capsys, flags, status):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main([*COMPARE, *flags]) == status
    out, err = capsys.readouterr()
    assert "Lasso" in out
    assert "pip install matplotlib" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plot", "plain.json"], "NaiveBayes keeps no search"),
        (["plot", "cv.json", "--kind", "heatmap"], "it has: path"),
        (["plot", "paper.json", "-o", "out.doc"], "end it with .png"),
        (["plot", "paper.json", "-o", "absent/out.png"], "does not exist"),
        ([*COMPARE, "-o", "out.csv"], "use --csv out.csv"),
        ([*COMPARE, "--csv", "loans.csv"], "--csv loans.csv would overwrite"),
        ([*COMPARE, "--csv", "./a.png", "-o", "a.png"], "both name"),
        ([*COMPARE, "--max-features", "2"], "needs --method cv"),
        ([*COMPARE, "--scoring", "recall:ugly"], "ugly"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(capsys, arguments, message):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert main(arguments) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
