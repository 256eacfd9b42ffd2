"""A mkdocs hook that puts each command's own help into the reference, so that no flag is listed by hand."""

import contextlib
import io
import os
import sys
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from snb._cli import _COMMANDS, main

MARK = "<!-- the help of each command -->"


def _section(*command: str) -> str:
    text = io.StringIO()
    with (
        mock.patch.dict(os.environ, COLUMNS="104"),  # argparse wraps its help to this width
        contextlib.redirect_stdout(text),
        contextlib.suppress(SystemExit),
    ):
        main([*command, "--help"])
    return f"## {' '.join(['snb', *command])}\n\n```text\n{text.getvalue()}```\n"


def on_page_markdown(markdown: str, **_: object) -> str:
    if MARK not in markdown:
        return markdown
    return markdown.replace(MARK, "\n".join([_section(), *map(_section, _COMMANDS)]))
