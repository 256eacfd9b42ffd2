"""Ctrl-C gives status 130 and one line, wherever it lands."""

import pytest

from tests.children import posix, run

pytestmark = posix
INTERRUPTED = "snb: interrupted\n"
PRESS = """
import os, signal, sys, time
def press():
    os.killpg(0, signal.SIGINT)  # as a terminal does, to every process of the command
"""


def interrupted(setup, *arguments, **options):
    program = f"sys.argv[1:] = {list(arguments)}; from snb._cli import main; raise SystemExit(main())"
    status, _, err = run(PRESS, setup, program, **options)
    return status, "".join(line for line in err.splitlines(True) if "snb: compiling" not in line)


@pytest.mark.parametrize(
    "body",
    [
        "ctypes.CFUNCTYPE(None)(wait)(); time.sleep(20); os._exit(1)",
        "ctypes.CFUNCTYPE(None)(wait)()",
        "exec('wait()')",
        "turned_into(ImportError)",
        "turned_into(SystemError)",
    ],
)
def test_code_that_drops_or_changes_the_interrupt(body):
    setup = f"""
        import ctypes, snb._cli.export
        def wait():
            press()
            time.sleep(20)
            os._exit(1)
        def turned_into(kind):
            try:
                wait()
            except KeyboardInterrupt:
                pass
            raise kind("initialization failed")
        def work(args):
            {body}
        snb._cli.export.run = work
    """
    assert interrupted(setup, "export", "m.json") == (130, INTERRUPTED)


@pytest.mark.parametrize("module", ["snb._cli.fit", "numba", "pandas._libs.tslibs.base"])
def test_while_importing(module):
    setup = f"""
        class Finder:
            def find_spec(self, name, *_):
                if name == {module!r}:
                    press()
        sys.meta_path.insert(0, Finder())
    """
    assert interrupted(setup, "fit", "--example", "iris") == (130, INTERRUPTED)


def test_in_a_callback_of_the_compiler(tmp_path):
    setup = """
        def watch(frame, event, _):
            if frame.f_code.co_name == "_raw_object_cache_notify":
                sys.setprofile(None)
                press()
        from numba.core import event
        class Compiling(event.Listener):
            def on_start(self, _): sys.setprofile(watch)
            def on_end(self, _): pass
        event.register("numba:compile", Compiling())
    """
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert interrupted(setup, "fit", "--example", "iris", env=env) == (130, INTERRUPTED)


@pytest.mark.parametrize("delay", [0, 0.3, 3])
def test_while_workers_start(delay):
    setup = f"""
        import threading
        from joblib.externals.loky.backend.process import LokyProcess
        launch = LokyProcess.start
        def start(self):
            LokyProcess.start = launch
            launch(self)
            threading.Timer({delay}, press).start()
        LokyProcess.start = start
    """
    arguments = ["evaluate", "--example", "iris", "--runs", "9999", "--jobs", "2"]
    assert interrupted(setup, *arguments) == (130, INTERRUPTED)


def test_exit_before_the_workers_locks_are_struck_off():
    """joblib strikes them off in a background thread, which Python ends at exit wherever it has got to."""
    setup = """
        import snb._evaluation.cross_validation as folds
        from joblib.externals.loky.backend import resource_tracker
        resource_tracker.unregister = lambda *_: None
        run_tasks = folds.run_tasks
        def run_and_press(*arguments):
            for result in run_tasks(*arguments):
                press()
                yield result
        folds.run_tasks = run_and_press
    """
    arguments = ["evaluate", "--example", "iris", "--runs", "9999", "--jobs", "2"]
    assert interrupted(setup, *arguments) == (130, INTERRUPTED)
