"""Break tie rules and bin edges in a copy of the project, and require the parity suite to notice.

python -m parity_tests.mutations
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]

# (what breaks, the file, the right code, the wrong code, a suite that must then fail, any SNB_COMPILE)
MUTATIONS = [
    (
        "MDLP takes the last best cut",
        "_binning/mdlp.py",
        "weighted < best",
        "weighted <= best",
        "mdlp_ties",
    ),
    (
        "MDLP refuses a gain at the threshold",
        "_binning/mdlp.py",
        "weighted >= math",
        "weighted > math",
        "mdlp_quirks",
    ),
    (
        "bins are closed on the left",
        "_binning/discretize.py",
        "piece[i] > cut",
        "piece[i] >= cut",
        "method_small",
    ),
    (
        "hclust takes a later equal neighbour",
        "_paper/clustering.py",
        "merged < nearest[k]",
        "merged <= nearest[k]",
        "hclust_ties",
    ),
    (
        "cutree leaves out merges at the height",
        "_paper/clustering.py",
        'side="right"',
        'side="left"',
        "hclust_ties",
    ),
    (
        "uncompiled bins are closed on the left",
        "_binning/discretize.py",
        "searchsorted(cuts, values)",
        'searchsorted(cuts, values, "right")',
        "method_small",
        "never",
    ),
    (
        "the last class wins an uncompiled tie",
        "_paper/tally.py",
        ".T).argmax(axis=1)",
        ".T)[:, ::-1].argmax(axis=1) * -1 + n_classes - 1",
        "method_small",
        "never",
    ),
    ("the last class wins a tie", "_paper/tally.py", "if score > best", "if score >= best", "method_small"),
    ("the larger subset wins a tie", "_decision/goal.py", "argmin(sizes", "argmax(sizes", "method_small"),
]


def outcome(folder, suite, mode, compiling="always"):
    """How the suite ran and its result, from the closing table."""
    command = [sys.executable, "-m", "pytest", "-q", "--tb=no", "parity_tests/test_parity.py", "-k", suite]
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"SNB_PARITY": mode, "SNB_COMPILE": compiling},
        capture_output=True,
        text=True,
    )
    found = re.search(rf"^{suite} +\d+ +(live|recorded) +(ok|FAILED)", done.stdout, re.MULTILINE)
    if not found:
        sys.exit(done.stdout + done.stderr)
    return found[1], found[2]


def main():
    missed = 0
    for description, name, right, wrong, suite, *compiling in MUTATIONS:
        with tempfile.TemporaryDirectory() as folder:
            for part in ("snb", "parity_tests", "r_reference", "support"):
                shutil.copytree(
                    PROJECT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__")
                )
            shutil.copy(PROJECT / "pyproject.toml", folder)
            file = Path(folder, "snb", name)
            source = file.read_text(encoding="utf-8")
            if source.count(right) != 1:
                sys.exit(f"snb/{name} must have {right!r} exactly once")
            file.write_text(source.replace(right, wrong), encoding="utf-8")
            results = dict(outcome(folder, suite, mode, *compiling) for mode in ("recorded", "auto"))
        missed += "ok" in results.values()
        words = {"FAILED": "caught", "ok": "MISSED", None: "could not run"}
        print(
            f"{description}:",
            ", ".join(f"{how} {words[results.get(how)]}" for how in ("recorded", "live")),
            flush=True,
        )
    sys.exit(f"{missed} mutations were missed" if missed else 0)


if __name__ == "__main__":
    main()
