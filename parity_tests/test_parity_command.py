"""`snb parity` and `r.parity`: agreement, planted differences, and what R cannot handle."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from snb import r
from snb._cli import main
from snb._paper import algorithm
from snb.datasets import load_example
from snb.r import _e1071
from snb.r._parity import budget, session, stages
from snb.r._parity.session import PACKAGES
from support import paper_data

STAGES = ["cut points", "bins", "mutual information", "tree", "naive Bayes", "search"]


@pytest.fixture
def R(live_r):
    return live_r(PACKAGES).r


def results(report):
    return {stage.name: stage.result for stage in report.stages}


def test_parity_on_australian(R, ledger, capsys):
    if not paper_data.available():
        ledger.not_checked("SNB_DATA has no data sets")
    assert (
        main(["parity", str(paper_data.folder() / "australian.csv.gz"), "--constraint", "recall:+ > 0.85"])
        == 0
    )
    assert capsys.readouterr().out.endswith("All 6 stages are identical.\n")


def test_parity_leaves_the_r_session_as_it_was(R):
    before = list(R("set.seed(5); c(.Random.seed, length(ls()))"))
    report = r.parity(R("iris[1:4]"), R("iris$Species"), scoring="auc", laplace=1, verbose=False)
    assert results(report) == dict.fromkeys(STAGES, "identical")
    assert all(stage.r_seconds > 0 and stage.python_seconds > 0 for stage in report.stages)
    assert list(R("c(.Random.seed, length(ls()))")) == before


def one_bit_up(values):
    return np.nextafter(values, np.inf)


PLANTED = {
    "cut points": (stages, "cut_points", one_bit_up, "cut 1: R has 5.55, snb 5.550000000000001"),
    "bins": (
        stages,
        "mdlp",
        lambda found: replace(found, disc_data=found.disc_data.shift(1)),
        "row 1: R has 1",
    ),
    "mutual information": (stages, "mutinformation", one_bit_up, "columns 'sepal"),
    "tree": (
        stages,
        "hclust",
        lambda tree: replace(tree, height=one_bit_up(tree.height)),
        "height of merge 1",
    ),
    "naive Bayes": (_e1071, "posteriors", lambda p: p + 1e-11, "probability of 'setosa' in row 1"),
    "search": (
        algorithm,
        "measure_subsets",
        lambda values: values | {"accuracy": values["accuracy"] - 1e-9},
        "accuracy of subset 1",
    ),
}


@pytest.mark.parametrize("stage", PLANTED)
def test_parity_catches_a_planted_difference(stage, R, monkeypatch, capsys):
    module, name, spoil, words = PLANTED[stage]
    right = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: spoil(right(*arguments)))
    assert main(["parity", "--example", "iris"]) == 1
    printed = capsys.readouterr().out
    (line,) = [line for line in printed.splitlines() if "DIFFERENT" in line]
    assert line.startswith(stage) and words in line
    assert printed.endswith(f"R and snb differ in: {stage}.\n")


def test_parity_catches_another_choice(R, monkeypatch):
    monkeypatch.setattr(algorithm.Goal, "best", lambda self, values, sizes: int(np.argmax(sizes)))
    report = r.parity(*load_example("iris"), verbose=False)
    assert not report.identical and report.stages[-1].detail.startswith("selected features: R has")


def test_parity_names_what_r_cannot_handle_and_checks_the_rest(R):
    rng = np.random.RandomState(0)
    good = np.arange(80) % 2 == 0
    X = pd.DataFrame(
        {"plain": good + rng.randn(80), "constant": 3.0, "empty": np.nan, "flag": rng.rand(80) < 0.5}
    )
    X["gaps"], X["endless"] = X["plain"].mask(rng.rand(80) < 0.2), np.where(good, np.inf, 1)
    X["adjacent"], X['a "`é'] = 1 + good * 2.0**-52, np.where(good, rng.choice(["NA", "é"], 80), None)
    report = r.parity(X, np.where(good, ">50K", "NaN"), constraints="recall:>50K >= 0.5", verbose=False)
    assert results(report) == dict.fromkeys(STAGES, "identical")
    named = {note.partition(":")[0].removeprefix("column ") for note in report.notes}
    assert named == {repr(name) for name in X.columns.drop(["plain", "flag"])}
    with pytest.raises(ValueError, match="R can handle none of the columns: column 'endless'"):
        r.parity(X[["endless"]], good, verbose=False)


def test_parity_on_tables_with_little_to_check(R):
    y = np.arange(30) % 2
    report = r.parity(pd.DataFrame({"x": list("abc") * 10}), y, constraints="f1:1 > 0.99", verbose=False)
    assert [stage.name for stage in report.stages if stage.result != "identical"] == [
        "cut points",
        "bins",
        "tree",
    ]
    assert report.identical and report.stages[-1].detail.endswith("none is feasible")
    assert results(r.parity(np.ones((30, 2)), y, verbose=False))["search"] == "identical"
    assert results(r.parity([[1, 2], [3, 4]], [0, 1], verbose=False))["search"] == "not checked"


def test_parity_says_what_the_time_limit_left_out(R, monkeypatch):
    monkeypatch.setattr(budget, "_TRIAL_ROWS", 90)
    report = r.parity(*load_example("wine"), random_state=1, time_limit=1e-6, verbose=False)
    assert results(report) == dict.fromkeys(STAGES, "identical")
    rows, columns = report.notes[:2]
    assert "all but 90 random rows of 178" in rows and "the last 11 of 13 columns" in columns
    monkeypatch.setattr(budget.Budget, "has_room", lambda *_, **__: True)
    report = r.parity(*load_example("iris"), time_limit=1e-6, verbose=False)
    (subsets,) = report.notes
    assert report.identical and report.stages[-1].detail.endswith("the scores of 1")
    assert "the choice among them" in subsets and "notes" in report.verdict


def test_parity_diagnoses_a_missing_package(live_r, monkeypatch, capsys):
    live_r()
    monkeypatch.setattr(session, "PACKAGES", ("stats", "snbNoSuchPackage"))
    assert main(["parity", "--example", "iris"]) == 2
    said = capsys.readouterr().err
    assert "R lacks snbNoSuchPackage; run: Rscript" in said and 'install_packages.R" snbNoSuchPackage' in said


def test_parity_diagnoses_a_package_that_does_not_load(live_r, monkeypatch, capsys):
    live_r()
    monkeypatch.setattr(session, "PACKAGES", ("snbNoSuchPackage",))
    monkeypatch.setattr(session, "connect", lambda packages: None)  # as if it were installed
    assert main(["parity", "--example", "iris"]) == 2
    assert "R cannot load snbNoSuchPackage" in capsys.readouterr().err
