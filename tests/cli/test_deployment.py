import io
from pathlib import Path

import pandas as pd
import pytest

import snb
from snb._cli import main

for package in ("matplotlib", "jinja2", "sqlglot"):
    pytest.importorskip(package)


@pytest.fixture(autouse=True)
def model(loans, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = loans[0][["income"]], loans[1]
    X.join(y).assign(id=range(len(X))).to_csv("loans.csv", index=False)
    X.assign(id=1).to_csv("unlabelled.csv", index=False)
    X.join(y).assign(guess="bad").to_csv("twice.csv", index=False)
    fitted = snb.NaiveBayes(discretize=True).fit(X, y)
    fitted.save("m.json")
    return fitted


def test_scorecard_prints_and_writes_the_card(model, capsys):
    flags, card = ["--doubling", "40", "--label", "bad"], model.scorecard(doubling=40, label="bad")
    assert main(["scorecard", "m.json", *flags]) == 0
    notes, table = capsys.readouterr().out.split("\n\n")
    assert f"threshold is {card.attrs['threshold']:.2f}" in notes
    assert [int(line.split()[-1]) for line in table.splitlines()[1:]] == card["points"].tolist()
    assert main(["scorecard", "m.json", *flags, "-o", "card.csv"]) == 0
    assert pd.read_csv("card.csv", keep_default_na=False).to_numpy().tolist() == card.to_numpy().tolist()


def test_predict_gives_reasons(model, loans, capsys):
    assert main(["predict", "m.json", "loans.csv", "--reasons", "2"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), keep_default_na=False)
    assert table.columns.tolist() == ["prediction", "reason_1", "reason_2"]
    assert table["reason_1"].tolist() == [each or "" for each in model.reasons(loans[0])["reason_1"]]


def test_report_finds_the_classes(model, loans, capsys):
    assert main(["report", "m.json", "loans.csv", "-o", "r.html"]) == 0
    assert "the classes are in column 'class'" in capsys.readouterr().err
    assert Path("r.html").read_text(encoding="utf-8") == snb.export.to_html(model, *loans)
    assert main(["report", "m.json", "unlabelled.csv"]) == 0
    out, err = capsys.readouterr()
    assert "Shift since training" in out
    assert "no column holds the model's classes" in err


def test_report_reads_a_file_without_a_header(loans, capsys):
    loans[0][["age"]].join(loans[1]).to_csv("bare.csv", index=False, header=False)
    assert main(["fit", "bare.csv", "-o", "bare.json"]) == 0
    assert main(["report", "bare.json", "bare.csv"]) == 0
    assert "Performance on 240 rows" in capsys.readouterr().out


def test_export_writes_r_unless_told(model, capsys):
    assert main(["export", "m.json"]) == 0
    assert capsys.readouterr().out == snb.export.to_r(model)
    assert (
        main(["export", "m.json", "--to", "sql", "--dialect", "duckdb", "--table", "t", "--schema", "s"]) == 0
    )
    assert capsys.readouterr().out == snb.export.to_sql(model, "t", "duckdb", schema="s")


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("--kind effect --label bad", "log odds of bad"),
        ("unlabelled.csv --kind waterfall --row 240", "Predicted"),
        ("twice.csv --kind calibration --target class", "240 rows"),
        ("loans.csv --kind recalls", "recall of good"),
    ],
)
def test_plot_draws_a_model(arguments, shown):
    assert main(["plot", "m.json", *arguments.split(), "-o", "p.svg"]) == 0
    assert shown in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("export m.json --table t", "--table needs --to sql"),
        ("predict m.json loans.csv --reasons 0", "--reasons must be"),
        ("report m.json loans.csv -o loans.csv", "would overwrite the input"),
        ("report m.json twice.csv", "'class', 'guess' could hold the classes"),
        ("report m.json loans.csv --target id", "the target 'id' has no class of the model"),
        ("report m.json --target class", "need DATA"),
        ("plot m.json --kind recalls", "needs DATA"),
        ("plot m.json unlabelled.csv --kind recalls", "needs the rows' classes"),
        ("plot m.json loans.csv --kind waterfall --row 0", "--row must be from 1 to 240"),
        ("plot m.json --term income", "--term needs --kind effect"),
    ],
)
def test_a_mistake_is_named(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
