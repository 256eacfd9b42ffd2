"""Mend what mkdocstrings would misread in NumPy-style docstrings."""

import re

import griffe

_MENDS = {
    # In `decimal : {".", ","}, optional` the first choice would be shown as the default.
    r"(?m)^(\w+ : )\{([^}]*)\}": r"\1one of \2",
    # The type "array-like" would be parsed as a subtraction, and spaced as one.
    r"(?<=\w)-like\b": "\N{NON-BREAKING HYPHEN}like",
    # <NA> would vanish as an HTML tag.
    r"(?<= )(<\w+>)": r"`\1`",
}


class Mend(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is None:
            return
        text, heading, examples = obj.docstring.value.partition("\nExamples\n")
        for pattern, replacement in _MENDS.items():
            text = re.sub(pattern, replacement, text)
        obj.docstring.value = text + heading + examples
