"""Record R's answers: python -m parity_tests.record [SUITE or PATTERN ...]"""

import fnmatch
import hashlib
import json
import lzma
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from parity_tests.suite import HERE, R_REFERENCE, all_suites
from snb._runtime.files import write_whole
from support import paper_data
from support.r_json import to_json


def recording_path(suite):
    return HERE / "recordings" / f"{suite.name}.json.xz"


def fingerprint(suite, cases_json):
    """Of the cases and of the R code that answers them, comments and layout apart."""
    lines = [line.strip() for file in suite.r_files for line in file.read_text(encoding="utf-8").splitlines()]
    code = [line for line in lines if line and not line.startswith("#")]
    return hashlib.sha256("\n".join([cases_json, suite.r_function, *code]).encode()).hexdigest()


def read_recording(suite):
    return json.loads(lzma.decompress(recording_path(suite).read_bytes()))


def record(suite):
    cases_json = to_json(suite.cases())
    with tempfile.TemporaryDirectory() as folder:
        cases, answers = Path(folder, "cases.json"), Path(folder, "answers.json")
        cases.write_text(cases_json, encoding="utf-8")
        files, packages = os.pathsep.join(map(str, suite.r_files)), ",".join(suite.packages) or "stats"
        command = ["Rscript", R_REFERENCE / "record.R", files, suite.r_function, packages, cases, answers]
        subprocess.run(command, check=True)
        recording = json.loads(answers.read_text(encoding="utf-8"))
    recording["fingerprint"] = fingerprint(suite, cases_json)
    write_whole(recording_path(suite), lzma.compress(json.dumps(recording, separators=(",", ":")).encode()))
    errors = sum("error" in answer for answer in recording["answers"])
    print(f"{suite.name}: {len(recording['answers'])} answers, {errors} of them errors", flush=True)


def main(patterns):
    chosen = [s for s in all_suites() if any(fnmatch.fnmatch(s.name, pattern) for pattern in patterns or "*")]
    if not chosen:
        sys.exit(f"no suite matches {' '.join(patterns)}")
    for suite in chosen:
        if suite.needs_data and not paper_data.available():
            print(f"{suite.name}: left as it is, as SNB_DATA has no data sets")
        else:
            record(suite)


if __name__ == "__main__":
    main(sys.argv[1:])
