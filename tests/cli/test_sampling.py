import json

import numpy as np
import pandas as pd
import pytest

import snb
from snb._cli import main
from snb._data.splits import time_splits

PROMISE = ["--method", "cv", "--constraint", "recall:yes >= 0.8", "--confidence", "0.9"]


@pytest.fixture
def visits(tmp_path):
    rng = np.random.default_rng(0)
    y, person = rng.integers(2, size=120), np.repeat(np.arange(120), 3)
    frame = pd.DataFrame((rng.normal(size=(360, 2)) + y[person, None] * [2, 0]).round(3), columns=["a", "b"])
    frame["ill"] = np.where(y[person], "yes", "no")
    frame["id"], frame["w"] = person, rng.integers(1, 5, 360)
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(90, size=360), "D")
    frame.to_csv(tmp_path / "visits.csv", index=False)
    return frame, str(tmp_path / "visits.csv")


def test_the_flags_give_the_fit_of_the_options(visits, tmp_path):
    frame, path = visits
    flags = [
        "--method",
        "cv",
        "--groups",
        "id",
        "--weights",
        "w",
        "--time",
        "day",
        "--keep",
        "b",
        "--priors",
        "yes=0.1,no=0.9",
    ]
    assert main(["fit", path, *flags, "-o", str(tmp_path / "model.json")]) == 0
    frame = frame.sort_values("day", kind="stable")
    X, cv = frame[["a", "b"]], time_splits(frame["day"].to_numpy(), 5)
    expected = snb.SparseNBCV(keep="b", priors=[0.9, 0.1], cv=cv)
    with pytest.warns(UserWarning, match="known groups"):
        expected.fit(X, frame["ill"], frame["w"], frame["id"])
    np.testing.assert_allclose(snb.load(tmp_path / "model.json").predict_proba(X), expected.predict_proba(X))


@pytest.mark.parametrize("method", ["paper", "cv"])
def test_fit_evaluate_and_compare_in_order_of_time(visits, method, capsys):
    flags = [visits[1], "--method", method, "--drop", "id", "--weights", "w", "--time", "day", "--json"]
    assert main(["fit", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["n_features"] == 2
    assert main(["evaluate", *flags, "--folds", "3"]) == 0
    assert len(json.loads(capsys.readouterr().out)["folds"]) == 3
    assert main(["compare", *flags, "--folds", "2", "--no-plot"]) == 0
    assert "CFS is left out" in capsys.readouterr().err


def test_the_summary_says_what_is_promised_with_groups(visits, capsys):
    assert main(["fit", visits[1], "--groups", "id", "--drop", "w,day", *PROMISE]) == 0
    assert "on average over new groups" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--time", "day", *PROMISE], "time order voids it"),
        (["--weights", "w", *PROMISE], "differs among the rows"),
        (["--weights", "a"], "--weights column 'a' is negative"),
        (["--groups", "ill"], "--groups names the target"),
        (["--groups", "who"], "--groups 'who' is not a column"),
        (["--priors", "0.5,0.5"], "--priors needs --method cv"),
        (["--groups", "id", "--keep", "id"], "--keep names the --groups column"),
        (["--method", "cv", "--priors", "rare"], "--priors must read"),
    ],
)
def test_mistakes_are_named(visits, flags, message, capsys):
    assert main(["fit", visits[1], "--target", "ill", *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", [["fit"], ["fit", "--method", "cv"], ["evaluate", "--folds", "2"]])
def test_time_that_parts_groups_is_warned_of(visits, command, capsys):
    assert main([*command, visits[1], "--drop", "w", "--groups", "id", "--time", "day"]) == 0
    assert capsys.readouterr().err.count("known groups, not for new") == 1


def test_runs_are_refused_in_order_of_time(visits, capsys):
    assert main(["evaluate", visits[1], "--target", "ill", "--time", "day", "--runs", "3"]) == 2
    assert "--runs does not apply to --time" in capsys.readouterr().err


def test_months_are_times(visits, capsys):
    frame, path = visits
    results = []
    for times in (frame["day"].dt.strftime("%Y-%m"), frame["day"].dt.month):
        frame.assign(day=times).to_csv(path, index=False)
        assert main(["fit", path, "--drop", "id,w", "--time", "day", "--json"]) == 0
        results.append(capsys.readouterr().out)
    assert results[0] == results[1]
