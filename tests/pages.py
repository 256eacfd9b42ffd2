"""The project's Markdown pages and their code blocks."""

import re
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^(<!-- needs: R -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """(language, code) for each Python or shell block that needs no R."""
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (language, code) for needs_r, language, code in found if not needs_r and language in ("python", "sh")
    ]
