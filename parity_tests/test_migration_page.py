"""docs/guide/migrating-from-r.md: its R blocks run, and agree with the Python beside them."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from parity_tests.suite import CLOSE, HERE, R_REFERENCE
from tests.pages import R_PACKAGES, blocks, run_examples

PAGE = HERE.parent / "docs" / "guide" / "migrating-from-r.md"
NOT_NUMBERS = {"y", "binned", "tree", "bayes", "fit", "factors", "size"}


def test_migration_page_in_both_languages(live_r, tmp_path, monkeypatch):
    live_r(R_PACKAGES)
    pytest.importorskip("rdata")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(R_REFERENCE, "r_reference")
    ours = run_examples(PAGE, with_r=True)

    script = "\n".join(block.code for block in blocks(PAGE) if block.language == "r")
    names = sorted(set(re.findall(r"^(\w+) <- ", script, re.M)) - NOT_NUMBERS)
    values = ", ".join(f"{name} = as.matrix({name}) + 0" for name in names)
    ending = f'source("r_reference/record.R")\nwriteLines(to_json(list({values})), "values.json")\n'
    (tmp_path / "page.R").write_text(script + ending, encoding="utf-8")
    subprocess.run(["Rscript", "page.R"], check=True)
    theirs = json.loads((tmp_path / "values.json").read_text())
    assert len(theirs) >= 15
    for name, value in theirs.items():
        given = np.ravel(np.asarray(ours[name], dtype=float))
        np.testing.assert_allclose(given, np.ravel(value), rtol=0, atol=CLOSE, err_msg=name)
