"""The fixtures that reach R, and the closing table of what was checked how."""

import os
import re

import pytest

from parity_tests.suite import R_REFERENCE
from snb.r._bridge import RUnavailableError, connect

# auto: live where possible. recorded: never live. strict: fail whatever cannot run live.
MODE = os.environ.get("SNB_PARITY", "auto")
if MODE not in ("auto", "recorded", "strict"):
    raise pytest.UsageError(f"SNB_PARITY must be auto, recorded or strict, not {MODE!r}")

# Most cases are too small to reach compiled code otherwise. SNB_COMPILE=never checks the other way.
os.environ.setdefault("SNB_COMPILE", "always")

_ENTRIES = {}


class Entry:
    def __init__(self):
        self.how, self.cases, self.versions, self.reason = "live", "", "", ""

    def describe(self, n_cases, versions):
        self.cases = str(n_cases)
        named = {"R" if name == "base" else name: value[0] for name, value in versions.items()}
        self.versions = ", ".join(f"{name} {value}" for name, value in named.items() if name != "stats")

    def not_live(self, how, reason):
        self.how, self.reason = how, reason
        if MODE == "strict":
            self.how = "not checked"
            pytest.fail(f"cannot run live: {reason}", pytrace=False)

    def not_checked(self, reason):
        self.not_live("not checked", reason)
        pytest.skip(reason)


@pytest.fixture
def ledger(request):
    """This test's row in the closing table."""
    return _ENTRIES.setdefault(request.node.nodeid, Entry())


@pytest.fixture
def live_r(ledger):
    """`live_r(packages)` gives rpy2.robjects. Without R the test is skipped, or if `recorded` gets None."""

    def start(packages=(), *, recorded=False):
        try:
            if MODE == "recorded":
                raise RUnavailableError("SNB_PARITY is recorded")
            robjects = connect([*packages, "jsonlite"])
        except RUnavailableError as error:
            reason = str(error).partition(";")[0]
            return ledger.not_live("recorded", reason) if recorded else ledger.not_checked(reason)
        robjects.r["source"](str(R_REFERENCE / "record.R"))
        return robjects

    return start


def pytest_terminal_summary(terminalreporter):
    if not _ENTRIES:
        return
    failed = {
        report.nodeid for kind in ("failed", "error") for report in terminalreporter.stats.get(kind, [])
    }
    rows = [("check", "cases", "how", "result", "with")]
    for test, entry in _ENTRIES.items():
        name = re.sub(r"snb_gives_r_answers\[(.*)]", r"\1", test.partition("::test_")[2])
        result = "FAILED" if test in failed else "" if entry.how == "not checked" else "ok"
        note = "; ".join(filter(None, [entry.versions, entry.reason and f"not live: {entry.reason}"]))
        rows.append((name[:60], entry.cases, entry.how, result, note))
    widths = [max(len(row[i]) for row in rows) for i in range(5)]
    terminalreporter.section("parity with R")
    for row in rows:
        terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())
    hows = [entry.how for entry in _ENTRIES.values()]
    terminalreporter.line(
        ", ".join(f"{hows.count(how)} {how}" for how in ("live", "recorded", "not checked"))
    )
