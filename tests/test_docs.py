"""The examples in the README, the manual and the docstrings, run as written; and that nothing is left out."""

import doctest
import importlib
import importlib.util
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest

import snb
from snb.r._bridge import RUnavailableError, connect
from tests.pages import MANUAL, PAGES, PROJECT, R_PACKAGES, README, blocks, run_examples, text_of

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
    return page.relative_to(PROJECT).as_posix()


def needs_r(page):
    return any(block.mark == "needs: R" for block in blocks(page))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=page_name)
def test_a_pages_examples_run(page):
    run_examples(page)


@pytest.mark.parametrize("page", [page for page in PAGES if needs_r(page)], ids=page_name)
def test_the_examples_that_need_r_run(page):
    try:
        connect(R_PACKAGES)
    except RUnavailableError as error:
        pytest.skip(str(error))
    run_examples(page, with_r=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```sh\nsnb fit absent.csv\n```", "snb fit absent.csv"),
        ("```sh\npip install . && head loans.csv\n```", "cannot run: head"),
        ("```python\nprint(1)\n```\n\n<!-- output -->\n```text\n2\n```", "now prints"),
    ],
)
def test_a_wrong_example_is_caught(text, message, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(AssertionError, match=message):
        run_examples(page)


def test_no_example_escapes_under_another_name_for_its_language():
    languages = {block.language for page in PAGES for block in blocks(page)}
    assert languages <= {"python", "sh", "r", "text", "json", "sql"}


def test_the_benchmarks_that_pages_name_exist():
    named = {name for page in PAGES for name in re.findall(r"python -m ([\w.]+)", text_of(page))}
    assert "benchmarks.paper" in named
    assert [name for name in named if importlib.util.find_spec(name) is None] == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    table = text_of(README).partition("## Documentation")[2]
    assert [page_name(page) for page in MANUAL if f"({page_name(page)})" not in table] == []


def test_the_reference_has_every_public_name():
    """A module's line brings all the names of its `__all__`."""
    listed = {name for page in MANUAL for name in re.findall(r"^::: (\S+)", text_of(page), re.MULTILINE)}
    public = {f"snb.{name}" for name in dir(snb) if not name.startswith("_")}
    assert public - listed == set()


def test_docstring_examples_give_what_they_show():
    results = [
        doctest.testmod(importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 50
