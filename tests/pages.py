"""The project's Markdown pages, and how their examples are run."""

import contextlib
import doctest
import io
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from snb._cli import main

PROJECT = Path(__file__).resolve().parents[1]
README = PROJECT / "README.md"
MANUAL = sorted((PROJECT / "docs").rglob("*.md"))
PAGES = [README, PROJECT / "CONTRIBUTING.md", *MANUAL]

R_PACKAGES = ["discretization", "infotheo", "e1071"]

# These install or check the project itself, or take many minutes, so a test cannot run them.
_NOT_EXAMPLES = re.compile(
    r"(pip install|apt-get install|pre-commit install|Rscript r_reference/install_packages\.R|tox"
    r"|python -m benchmarks\.\w+)( |$)"
)
_BLOCK = re.compile(r"^(?:<!-- (needs: R|output) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    mark: str  # "needs: R", "output" or ""
    language: str
    code: str


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return [Block(*found) for found in _BLOCK.findall(text_of(page))]


def _run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        for command in line.split(" && "):
            words = shlex.split(command, comments=True)
            if not words or _NOT_EXAMPLES.match(command):
                continue
            assert words[0] == "snb", f"the tests cannot run: {command}"
            assert main(words[1:]) == 0, command


def _check_output(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert shown.strip(), f"the page shows nothing for this output:\n{printed}"
    assert doctest.OutputChecker().check_output(shown, printed, flags), f"the example now prints:\n{printed}"


def run_examples(page, *, with_r=False):
    """Run the Python and shell blocks in order, in the current folder. Return the variables that they set."""
    names, printed = {}, io.StringIO()
    for mark, language, code in blocks(page):
        if mark == "output":
            _check_output(code, printed.getvalue())
        elif language in ("python", "sh") and (with_r or mark != "needs: R"):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                if language == "python":
                    exec(compile(code, str(page), "exec"), names)
                else:
                    _run_commands(code)
    return names
