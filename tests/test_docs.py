"""The examples in the README, the docs and the docstrings, run as written."""

import doctest
import importlib
import pkgutil
import re
import shlex
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import snb
from snb._cli import main
from tests.pages import PAGES, blocks

MODULES = [
    module.name for module in pkgutil.walk_packages(snb.__path__, "snb.") if "__main__" not in module.name
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def page_name(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=page_name)
def test_a_pages_examples_run(page):
    """Python blocks, and the commands that name no file of the reader's own."""
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            words = shlex.split(line.rpartition("&& ")[2], comments=True)
            if words[:1] == ["snb"] and _runs_here(words):
                assert main(words[1:]) == 0, line


def _runs_here(words):
    inputs = [word for before, word in pairwise(words) if before != "-o"]
    files = [word for word in inputs if re.fullmatch(r"[\w/.-]+\.[a-zA-Z]{2,5}|[A-Z]{4,}", word)]
    return words[1] != "parity" and "--scheduler" not in words and all(Path(file).exists() for file in files)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme, *docs = PAGES
    assert [
        page.name for page in docs if f"(docs/{page.name})" not in readme.read_text(encoding="utf-8")
    ] == []


def test_docstring_examples_give_what_they_show():
    results = [
        doctest.testmod(importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 50
