"""A fixed sample of the differential test's cases, so that they are recorded and run without R too."""

from functools import partial

from parity_tests.differential import SUBJECTS, exchange
from parity_tests.differential.subject import FAILURES
from parity_tests.suite import Suite

SEED = 1  # not the differential test's own
N_CASES = 150


def _cases(subject):
    return [subject.case(SEED, number) for number in range(N_CASES)]


def _check(subject, case, ours, theirs):
    assert subject.judge(case, ours, theirs)[0] not in FAILURES, subject.gap(ours, theirs)


def _suite(subject):
    return Suite(
        "drawn_" + subject.name.replace("(", "_").removesuffix(")"),
        subject.packages,
        partial(_cases, subject),
        f"differential:{subject.oracle}",
        lambda **case: subject.answer(case),
        subject.tolerances,
        check=partial(_check, subject),
    )


# An exchange of models has files for its cases or answers, and has tests of its own.
SUITES = [_suite(subject) for subject in SUBJECTS if subject not in exchange.SUBJECTS]
