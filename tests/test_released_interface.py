"""Every name, argument and flag of a release still works. The fixture is never regenerated."""

import json
from pathlib import Path

import pytest

from tests.interface import interface

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "interface_1.json").read_text(encoding="utf-8"))

# Arguments that have a new name in their place. The old one remains, as a keyword.
RENAMED = {("r.set_seed().sample", "n"): "x"}


@pytest.fixture(scope="module")
def current():
    return interface()


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_released_name_takes_the_same_calls(name, current):
    released, arguments = RELEASED["python"][name], current["python"][name]
    for argument, was in released.items():
        assert argument in arguments
        if was["position"] is not None:
            assert arguments[RENAMED.get((name, argument), argument)]["position"] == was["position"], argument
        if was["default"] is not None:
            assert arguments[argument]["default"] == was["default"], argument
    assert [new for new in arguments if new not in released and arguments[new]["default"] is None] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_released_command_takes_the_same_flags(command, current):
    for flag, was in RELEASED["commands"][command].items():
        now = current["commands"][command][flag]
        assert now["default"] == was["default"], flag
        assert set(was["choices"]) <= set(now["choices"]), flag
