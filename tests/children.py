"""Child processes, for what cannot be tried inside pytest: signals, descriptors, limits and other users."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import snb

NOBODY = 65534
# Taken before any test starts R, whose library path can give a child another Python's shared library.
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(snb.__file__).parents[1])}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, descriptors and permissions")
as_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can change owners")
# Follows a child's imports, as nobody may be unable to read the package.
LEAVE_ROOT = f"""
import os
if os.geteuid() == 0:
    os.setgroups([]); os.setgid({NOBODY}); os.setuid({NOBODY})
"""


def start(*arguments, env=None, **options):
    """Python with this snb, in a process group of its own as under a shell."""
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=ENVIRONMENT | (env or {}),
        start_new_session=True,
        **{
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        }
        | options,
    )


def finish(child):
    """The status, stdout as bytes and stderr as text."""
    try:
        out, err = child.communicate(timeout=240)
    except subprocess.TimeoutExpired:
        os.killpg(child.pid, signal.SIGKILL)
        raise
    return child.returncode, out, (err or b"").decode(errors="replace")


def run(*parts, **options):
    """Run pieces of Python code, one after another, in one child."""
    return finish(start("-c", "\n".join(map(textwrap.dedent, parts)), **options))
