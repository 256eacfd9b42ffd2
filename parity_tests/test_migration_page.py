"""docs/migrating-from-r.md: its R blocks run, and agree with the Python beside them."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from parity_tests.suite import CLOSE, HERE, R_REFERENCE

PAGE = HERE.parent / "docs" / "migrating-from-r.md"
NOT_NUMBERS = {"y", "binned", "tree", "bayes", "fit", "factors"}


def blocks(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.S | re.M))


def test_migration_page_in_both_languages(live_r, tmp_path, monkeypatch):
    live_r(["discretization", "infotheo", "e1071"])
    pytest.importorskip("rdata")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(R_REFERENCE, "r_reference")
    ours = {}
    exec(blocks("python"), ours)

    names = sorted(set(re.findall(r"^(\w+) <- ", blocks("r"), re.M)) - NOT_NUMBERS)
    values = ", ".join(f"{name} = as.matrix({name}) + 0" for name in names)
    ending = f'source("r_reference/record.R")\nwriteLines(to_json(list({values})), "values.json")\n'
    (tmp_path / "page.R").write_text(blocks("r") + ending, encoding="utf-8")
    subprocess.run(["Rscript", "page.R"], check=True)
    theirs = json.loads((tmp_path / "values.json").read_text())
    assert len(theirs) >= 15
    for name, value in theirs.items():
        given = np.ravel(np.asarray(ours[name], dtype=float))
        np.testing.assert_allclose(given, np.ravel(value), rtol=0, atol=CLOSE, err_msg=name)
