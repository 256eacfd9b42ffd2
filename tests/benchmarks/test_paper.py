import json

import numpy as np
import pandas as pd
import pytest

import snb
from benchmarks.paper import protocol, real_data, simulation
from benchmarks.paper.__main__ import main
from benchmarks.paper.pieces import Piece, gather


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path):
    calls = []

    def compute(name, run):
        calls.append(run)
        if calls == [0, 1]:
            raise KeyboardInterrupt
        return pd.DataFrame({"value": [run / 4]})

    pieces = [Piece(compute, {"name": "a/b > c", "run": run}) for run in range(3)]
    with pytest.raises(KeyboardInterrupt):
        gather(pieces, tmp_path)
    assert len(list(tmp_path.iterdir())) == 1
    assert gather(pieces, tmp_path)["value"].tolist() == [0, 0.25, 0.5]
    assert calls == [0, 1, 1, 2]


def test_a_run_is_that_run_of_evaluate(loans):
    ours = protocol.cross_validate(snb.SparseNB(), *loans, run=1)
    theirs = snb.evaluate(snb.SparseNB(), *loans, runs=2).query("run == 1")
    np.testing.assert_array_equal(
        ours[["accuracy", "auc", "n_features"]], theirs[["accuracy", "auc", "n_features"]]
    )


def test_classic_trains_on_the_rows_that_sparse_trains_on(loans):
    X, y = loans
    held = snb.SparseNB(random_state=5).fit(X, y).validation_rows_
    expected = snb.NaiveBayes(discretize=True).fit(X.drop(held), y.drop(held))
    classic = protocol.classic().set_params(random_state=5).fit(X, y)
    np.testing.assert_array_equal(classic.predict_proba(X), expected.predict_proba(X))


def test_cuts_from_all_rows_are_not_cut_again():
    X, y, categorical = simulation.simulate(8, 0.5, 0, "all rows")
    raw, *_ = simulation.simulate(8, 0.5, 0, "training rows")
    binned = snb.NaiveBayes(categorical=categorical).fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(binned, snb.NaiveBayes(discretize=True).fit(raw, y).predict_proba(raw))


@pytest.fixture
def folder(loans, tmp_path, monkeypatch):
    """Stand-ins for the data sets, and the smallest settings."""
    X, y = loans
    X.assign(**{"class": y.map({"good": "-", "bad": "+"})}).to_csv(tmp_path / "loans.csv", index=False)
    entries = {
        name: {"file": "loans.csv", "categorical": ["region"]} for name in ("australian", "wine", "german")
    }
    (tmp_path / "datasets.json").write_text(json.dumps(entries))
    monkeypatch.setenv("SNB_DATA", "")
    monkeypatch.setattr(protocol, "FOLDS", 2)
    monkeypatch.setattr(simulation, "WIDTHS", (100,))
    monkeypatch.setattr(simulation, "RHOS", (0.9,))
    monkeypatch.setattr(real_data, "_BALANCED", ("wine",))
    monkeypatch.setattr(real_data, "_UNBALANCED", ("german",))
    yield tmp_path
    protocol.load.cache_clear()


def test_the_command_writes_every_table_and_figure(folder):
    pytest.importorskip("matplotlib")
    out = folder / "out"
    assert main([str(folder), "--runs", "1", "--output", str(out)]) == 0
    assert sorted(file.name for file in out.glob("*.png")) == [f"figure{n}.png" for n in range(1, 6)]
    assert len(list(out.glob("*.md"))) == 5
    X, y, _ = simulation.simulate(100, 0.9, 0, "training rows")
    means = snb.evaluate(snb.SparseNB(), X, y, runs=1, folds=2).mean()
    assert (
        f"/ {100 * means['accuracy']:.1f} / {means['n_features']:.1f} |"
        in (out / "simulation.md").read_text()
    )


def test_a_slow_rival_is_marked():
    folds = pd.DataFrame({"method": ["a"] * 20 + ["b"] * 10, "fold": 0})
    assert real_data._marked(folds)["method"].unique().tolist() == ["a", "b (10 folds)"]


def test_a_folder_without_data_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SNB_DATA", "")
    with pytest.raises(SystemExit, match="2"):
        main([str(tmp_path)])
    assert "has no datasets.json" in capsys.readouterr().err
