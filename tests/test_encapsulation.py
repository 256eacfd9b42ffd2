"""Only the estimators know their private attributes; everything else reads the public model."""

import ast
import inspect
from pathlib import Path

import snb

SOURCE = Path(snb.__file__).parent
ESTIMATORS = [
    *(getattr(snb, name) for name in snb.__all__ if hasattr(getattr(snb, name), "fit")),
    *(getattr(snb.baselines, name) for name in snb.baselines.__all__),
]


def private_attributes():
    X, y = snb.datasets.load_example("iris")
    names = {name for kind in ESTIMATORS for name in vars(kind().fit(X, y))}
    own_classes = {
        base for kind in ESTIMATORS for base in inspect.getmro(kind) if base.__module__.startswith("snb")
    }
    names |= {name for base in own_classes for name in vars(base)}
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


def reads(source, names):
    """The lines that take one of `names` from anything but `self`, or give it as text, as to `getattr`."""
    lines = []
    for node in ast.walk(ast.parse(source)):
        is_attribute = (
            isinstance(node, ast.Attribute) and node.attr in names and ast.unparse(node.value) != "self"
        )
        if is_attribute or (isinstance(node, ast.Constant) and node.value in names):
            lines.append(node.lineno)
    return sorted(lines)


def test_the_check_finds_a_read():
    assert reads("self._schema\nmodel._schema\ngetattr(model, '_schema')", private_attributes()) == [2, 3]


def test_no_module_reads_a_private_attribute_of_an_estimator():
    names = private_attributes()
    found = {str(path): reads(path.read_text(encoding="utf-8"), names) for path in SOURCE.rglob("*.py")}
    assert {path: lines for path, lines in found.items() if lines} == {}
