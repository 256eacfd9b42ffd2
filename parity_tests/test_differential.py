"""The differential test itself: what it covers, and that it notices a wrong answer."""

from dataclasses import replace

import pytest

from parity_tests.differential import SUBJECTS
from parity_tests.differential import __main__ as runner
from parity_tests.differential.subject import TOO_WIDE, UNEXPLAINED, Difference, Subject
from parity_tests.suite import HERE
from snb import r

BY_NAME = {subject.name: subject for subject in SUBJECTS}


def test_every_function_is_a_subject():
    """`reticulate_script` takes no argument, and is run by its page."""
    methods = {name for name in dir(r.set_seed(1)) if not name.startswith("_")}
    assert (set(r.__all__) | methods) - set(BY_NAME) == {"set_seed", "reticulate_script"}


def test_the_shares_are_of_a_thousand():
    assert sum(subject.share for subject in SUBJECTS) == 1000


def test_every_rule_is_one_row_of_the_guide():
    guide = (HERE.parent / "docs" / "guide" / "migrating-from-r.md").read_text(encoding="utf-8")
    listed = guide.partition("## Deliberate differences")[2]
    rows = {difference.row for subject in SUBJECTS for difference in subject.differences}
    assert {row: listed.count(row) for row in rows} == dict.fromkeys(rows, 1)


@pytest.mark.parametrize(
    ("x", "ours", "verdict"), [(1, 5, "agrees"), (1, 6, UNEXPLAINED), (0, 6, "zero"), (0, 7, UNEXPLAINED)]
)
def test_a_rule_needs_its_input_and_its_answer(x, ours, verdict):
    rule = Difference("zero", lambda case, _: case["x"] == 0, lambda case, _: {"value": 6})
    subject = Subject("f", (), 1, None, None, "", (rule,))
    assert subject.judge({"x": x}, {"value": ours}, {"value": [5]})[0] == verdict


def test_a_rule_that_would_excuse_a_planted_answer_fails():
    rule = Difference("wide", lambda case, _: True, lambda case, _: {"value": 6})
    subject = Subject("f", (), 1, None, None, "", (rule,), tolerances={"value": 0.01})
    assert subject.judge({}, {"value": 6}, {"value": [5]})[0] == TOO_WIDE


def test_a_wrong_function_fails_the_run(live_r, monkeypatch, capsys):
    live_r()
    right = BY_NAME["cutree"]
    wrong = replace(right, ours=lambda k, **case: right.ours(k=None if k is None else k.round(), **case))
    for subject, status in ((right, 0), (wrong, 1)):
        monkeypatch.setattr(runner, "SUBJECTS", [subject])
        assert runner.main(["--cases", "2000"]) == status
    assert "UNEXPLAINED: cutree" in capsys.readouterr().out


@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--allow-absent"], 0)])
def test_an_absent_package_is_named(flags, status, live_r, monkeypatch, capsys):
    live_r()
    monkeypatch.setattr(
        runner, "SUBJECTS", [BY_NAME["runif"], replace(BY_NAME["mdlp"], packages=("absent.one",))]
    )
    assert runner.main(["--cases", "100", *flags]) == status
    assert "mdlp: NOT RUN, as R lacks absent.one" in capsys.readouterr().out
