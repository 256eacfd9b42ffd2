"""Run seeded cases through snb.r and a live R. Fail on any mismatch that no listed difference explains."""

import argparse
import fnmatch
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from parity_tests.differential import SUBJECTS
from parity_tests.differential.subject import AGREES, BOTH_REFUSE, FAILURES
from parity_tests.suite import HERE, R_REFERENCE
from support.r_json import to_json

ORACLES = HERE / "oracles" / "differential.R"
BATCH = 4000  # cases for each start of R
PATIENCE = 1800  # seconds for a batch, after which R is taken to hang
SHOWN = 3  # unexplained cases of each function


def absent_packages():
    wanted = sorted({"jsonlite", *(name for subject in SUBJECTS for name in subject.packages)})
    code = "cat(Filter(function(name) !nzchar(system.file(package = name)), commandArgs(TRUE)))"
    try:
        done = subprocess.run(["Rscript", "-e", code, *wanted], capture_output=True, text=True, check=True)
    except FileNotFoundError:
        sys.exit("Rscript is not on the PATH, so nothing can be compared")
    return set(done.stdout.split())


def ask_r(subject, cases):
    with tempfile.TemporaryDirectory() as folder:
        questions, answers = Path(folder, "cases.json"), Path(folder, "answers.json")
        questions.write_text(to_json(cases), encoding="utf-8")
        packages = ",".join(subject.packages) or "stats"
        command = ["Rscript", R_REFERENCE / "record.R", ORACLES, subject.oracle, packages, questions, answers]
        subprocess.run(command, check=True, timeout=PATIENCE, env={"TZ": "UTC", **os.environ})
        return json.loads(answers.read_text(encoding="utf-8"))["answers"]


def run(subject, seed, n_cases):
    """How many cases had each verdict, and how many wrong answers were planted beside the explained ones."""
    verdicts, planted = Counter(), 0
    for start in range(0, n_cases, BATCH):
        cases = [subject.case(seed, number) for number in range(start, min(start + BATCH, n_cases))]
        for number, (case, theirs) in enumerate(zip(cases, ask_r(subject, cases), strict=True), start):
            files = {"files": theirs.pop("files")} if "files" in theirs else {}
            ours = subject.answer(case | files)
            verdict, n_planted = subject.judge(case, ours, theirs)
            planted += n_planted
            verdicts[verdict] += 1
            if verdict in FAILURES and verdicts[verdict] <= SHOWN:
                print(f"{verdict}: {subject.name}, case {number}: {subject.gap(ours, theirs)}", flush=True)
    return verdicts, planted


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m parity_tests.differential", description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000, help="in all, shared among the functions")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="*", help="a pattern for the functions to run")
    parser.add_argument("--allow-absent", action="store_true", help="pass even if R lacks some packages")
    options = parser.parse_args(arguments)
    chosen = [subject for subject in SUBJECTS if fnmatch.fnmatch(subject.name, options.only)]
    if not chosen or options.cases < 1:
        parser.error("there is no case to run")

    absent, total, planted, not_run = absent_packages(), Counter(), 0, 0
    for subject in chosen:
        n_cases = -(-options.cases * subject.share // 1000)
        if lacking := sorted(absent & {"jsonlite", *subject.packages}):
            print(f"{subject.name}: NOT RUN, as R lacks {', '.join(lacking)}")
            not_run += n_cases
            continue
        verdicts, n_planted = run(subject, options.seed, n_cases)
        total, planted = total + verdicts, planted + n_planted
        print(f"{subject.name}: {n_cases:,} cases")
        for verdict, count in verdicts.most_common():
            print(f"{count:>10,}  {verdict}", flush=True)

    same, failed = total[AGREES] + total[BOTH_REFUSE], sum(total[each] for each in FAILURES)
    print(
        f"\n{total.total():,} cases: {total[AGREES]:,} agree, {total[BOTH_REFUSE]:,} are refused by both, "
        f"{total.total() - same - failed:,} are listed differences and {failed:,} fail. "
        f"{not_run:,} did not run. {planted:,} wrong answers were planted."
    )
    return int(bool(failed or not total or (not_run and not options.allow_absent)))


if __name__ == "__main__":
    sys.exit(main())
