"""Every suite against R: live if it can be, and otherwise against its recording."""

import json
import warnings

import pytest

from parity_tests.record import fingerprint, read_recording, recording_path
from parity_tests.suite import all_suites, difference
from support import paper_data
from support.r_json import to_json


def _failures(suite, cases, answers):
    for number, (case, answer) in enumerate(zip(cases, answers, strict=True)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            ours = suite.ours(**case)
        if suite.check:
            suite.check(case, ours, answer)
        elif found := difference(ours, answer, suite.tolerances):
            yield f"case {number}, snb against R: {found}"


@pytest.mark.parametrize("suite", all_suites(), ids=lambda suite: suite.name)
def test_snb_gives_r_answers(suite, live_r, ledger):
    if suite.needs_data and not paper_data.available():
        ledger.not_checked("SNB_DATA has no data sets")
    cases = suite.cases()
    cases_json = to_json(cases)
    renew = f"run: python -m parity_tests.record {suite.name}"
    assert recording_path(suite).exists(), f"there is no recording; {renew}"
    recorded = read_recording(suite)
    assert recorded["fingerprint"] == fingerprint(suite, cases_json), f"the recording is stale; {renew}"

    robjects = live_r(suite.packages, recorded=True)
    reference = recorded
    if robjects is not None:
        files, packages = (
            robjects.StrVector([str(name) for name in names]) for names in (suite.r_files, suite.packages)
        )
        reference = json.loads(robjects.r["answer_cases"](files, suite.r_function, packages, cases_json)[0])
    ledger.describe(len(cases), reference["versions"])

    failures = list(_failures(suite, cases, reference["answers"]))
    assert not failures, f"{len(failures)} of {len(cases)} cases differ:\n" + "\n".join(failures[:5])
    if robjects is not None:
        stale = difference(_outcomes(recorded), _outcomes(reference), suite.tolerances)
        assert not stale, f"the recording is stale ({stale}); {renew}"


def _outcomes(recording):
    """The answers, without the wording of errors, which depends on R's language."""
    return [{"error": True} if "error" in answer else answer for answer in recording["answers"]]
