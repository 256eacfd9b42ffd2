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

_PARAMETERS = re.compile(r"(?ms)^Parameters\n-+\n.*?(?=^\w+\n-+$|\Z)")
_SHARED_ENTRY = re.compile(r"(?m)^(\w+(?:, \w+)+)( : .*)?((?:\n    .*)*)$")


def _one_entry_each(entry: re.Match[str]) -> str:
    """Parameters that share an entry would all get the first's default. Apart, each has the signature's."""
    names, kind, description = entry.groups("")
    kind = kind.partition(", default")[0]
    return "\n".join(name + kind + description for name in names.split(", "))


class Mend(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is None:
            return
        text, heading, examples = obj.docstring.value.partition("\nExamples\n")
        for pattern, replacement in _MENDS.items():
            text = re.sub(pattern, replacement, text)
        text = _PARAMETERS.sub(lambda section: _SHARED_ENTRY.sub(_one_entry_each, section[0]), text)
        obj.docstring.value = text + heading + examples

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """`predict = wrapper(Base.predict)` has no docstring to read, so show the inherited method."""
        for name, member in list(cls.members.items()):
            if isinstance(member, griffe.Attribute) and str(member.value).endswith(f".{name})"):
                cls.del_member(name)
