"""Each run is a new process, on a small package that has snb's `_runtime` and one kernel."""

import shutil
from pathlib import Path

import pytest

import snb
from snb._runtime import sources
from tests.children import posix, run

FILES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "unrelated.py": "",
    "helper.py": "from snb._runtime.compiling import inner\nfrom snb.constants import STEP\n"
    "@inner\ndef step(x):\n    return x + STEP\n",
    "work.py": "from snb._runtime.compiling import kernel\nfrom snb.helper import step\n"
    "@kernel\ndef work(x):\n    return step(x)\n",
}
COMPILING = "snb: compiling for this machine, which takes some seconds\n"
NO_ROOM = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"


@pytest.fixture
def package(tmp_path):
    source, copy = Path(snb.__file__).parent, tmp_path / "snb"
    shutil.copytree(source / "_runtime", copy / "_runtime", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(source / "_cli" / "console.py", copy)
    for name, text in FILES.items():
        (copy / name).write_text(text)
    return copy


def answer(package, before=""):
    """What the kernel gives for 10, and what is said on stderr."""
    code = "from snb.console import notices\nfrom snb.work import work\nwith notices(): print(work(10))"
    env = {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(package / "cache")}
    status, out, err = run(before, code, cwd=package.parent, env=env)
    assert status == 0, err
    return int(out), err


def test_a_kernel_is_compiled_again_only_after_a_change_that_can_reach_it(package):
    assert answer(package) == (11, COMPILING)
    (package / "unrelated.py").write_text("OTHER = 1\n")
    assert answer(package) == (11, "")
    (package / "constants.py").write_text("STEP = 2\n")
    assert answer(package) == (12, COMPILING)
    (package / "helper.py").write_text(FILES["helper.py"].replace("+", "*"))
    assert answer(package) == (20, COMPILING)
    assert len(list(package.rglob("*.nb?"))) == 1


def ways_of_runs(package, *seconds):
    """Whether each of some processes compiles a kernel that is allowed a second, and said to take these."""
    (package / "timed.py").write_text(
        "from snb._runtime.compiling import kernel_if_large\n"
        "@kernel_if_large(lambda seconds: seconds, lambda _: False, allowance=1.0)\n"
        "def timed(seconds):\n    return True\n"
    )
    env = {"SNB_COMPILE": "", "NUMBA_CACHE_DIR": ""}
    runs = [
        run(f"from snb.timed import timed; print(timed({each}))", cwd=package.parent, env=env)
        for each in seconds
    ]
    assert [(status, err) for status, _, err in runs] == [(0, "")] * len(runs)
    return [out.strip() == b"True" for _, out, _ in runs]


def test_the_uncompiled_seconds_of_processes_add_up_unless_they_are_slight(package):
    assert ways_of_runs(package, 0.5, 0.49, 0.02, 0.4) == [False, False, False, True]


def test_a_damaged_record_of_seconds_is_ignored(package):
    ways_of_runs(package, 0.9)
    (file,) = package.rglob("*.seconds")
    file.write_bytes(file.read_bytes() + b"x")
    assert ways_of_runs(package, 0.9) == [False]


def test_a_damaged_file_is_replaced(package):
    answer(package)
    (file,) = package.rglob("*.nb?")
    whole = file.read_bytes()
    for damaged in (b"", whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        file.write_bytes(damaged)
        assert answer(package) == (11, COMPILING)
    assert answer(package) == (11, "")


@posix
def test_a_full_disk_is_told_of_and_leaves_nothing_stale(package):
    answer(package)
    (package / "constants.py").write_text("STEP = 2\n")
    lost = "snb: the compiled code could not be kept (File too large), so the next run compiles again\n"
    assert answer(package, NO_ROOM) == (12, COMPILING + lost)
    assert answer(package) == (12, COMPILING)


@posix
def test_no_folder_to_write_in_is_told_of(package):
    (package / "__pycache__").touch()  # a file in a folder's place stops even root
    (package / "cache").touch()
    value, said = answer(package, "import os; os.environ['HOME'] = os.environ['XDG_CACHE_HOME']")
    assert value == 11
    assert "could not be kept (no cache folder can be written" in said


def test_an_upgrade_under_a_running_process_does_not_pass_old_code_for_new(package):
    upgrade = "import time, snb.helper; time.sleep(0.05); open('snb/constants.py', 'w').write('STEP = 2')"
    assert answer(package, upgrade)[0] == 11
    assert answer(package)[0] == 12


def test_another_numba_means_no_cache_and_not_a_stale_one(package):
    value, said = answer(
        package, "import numba.core.caching as c; c.FunctionCache.__init__ = lambda *_: None"
    )
    assert value == 11
    assert "does not know the cache of numba" in said
    assert not list(package.rglob("*.nb?"))


@pytest.mark.parametrize(
    "line",
    [
        "from snb.part.values import A",
        "from snb.part import values",
        "from snb.part import (  # see (below)\n    other,\n    values as v,\n)",
        "from snb.part import other, \\\n    values",
        "    import os, snb.part.values as v",
        "from . import values",
        "from ..part.values import *",
    ],
)
def test_every_form_of_import_is_followed(tmp_path, monkeypatch, line):
    folder = tmp_path / "snb" / "part"
    folder.mkdir(parents=True)
    monkeypatch.setattr(sources, "_ROOT", tmp_path)
    assert folder / "values" in list(sources._imported(line + "\n", folder))
