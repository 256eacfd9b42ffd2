import gc
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from snb._runtime import compiler, compiling
from snb._runtime.collector import collector_paused
from snb._runtime.compiling import inner, inner_or, kernel, kernel_if_large


@inner_or(lambda: "uncompiled")
def way():
    return "compiled"


@inner
def twice(x):
    return 2 * x


@kernel
def four_times(x):
    return twice(twice(x))


@pytest.fixture
def timed(monkeypatch):
    """A kernel that is said to take as many seconds as its argument, with nothing on disk."""
    monkeypatch.setattr(compiling, "mode", "auto")
    monkeypatch.setattr(compiling, "_n_fits", 0)
    monkeypatch.setattr(compiler, "keep_on_disk", lambda *_: None)
    return kernel_if_large(lambda seconds: seconds)(lambda seconds: way())


def test_a_kernel_is_compiled_once_its_calls_add_up(timed):
    ways = [timed(0.4 * compiling._UNCOMPILED_SECONDS) for _ in range(3)]
    assert [*ways, timed(0.0)] == ["uncompiled", "uncompiled", "compiled", "compiled"]


def test_the_second_fit_compiles(timed):
    ways = []
    for _ in range(2):
        compiling.count_fit()
        ways.append(timed(0.0))
    assert ways == ["uncompiled", "compiled"]


def test_one_long_call_is_compiled_at_once(timed):
    assert timed(60.0) == "compiled"


@pytest.mark.parametrize(("count", "expected"), [(9, "uncompiled"), (11, "compiled")])
def test_work_that_will_be_repeated_is_judged_as_a_whole(timed, count, expected):
    with compiling.expecting_calls(count):
        assert {timed(0.1 * compiling._UNCOMPILED_SECONDS) for _ in range(count)} == {expected}


def test_much_work_compiles_at_once(timed):
    with compiling.expecting_much_work(True):
        assert timed(0.0) == "compiled"


def test_an_uncompiled_kernel_calls_a_compiled_one(timed):
    outer = kernel_if_large(lambda: 0.0)(lambda: (way(), timed(60.0)))
    assert outer() == ("uncompiled", "compiled")


def test_code_on_disk_is_used_at_once(timed, monkeypatch):
    monkeypatch.setattr(compiling, "is_on_disk", lambda _: True)
    assert timed(0.0) == "compiled"


def test_a_command_does_not_start_numba_to_look_on_disk(timed, monkeypatch):
    monkeypatch.setattr(compiling, "is_on_disk", lambda _: True)
    monkeypatch.setattr(compiler, "has_started", lambda: False)
    with compiling.one_command():
        assert timed(0.0) == "uncompiled"


@pytest.mark.parametrize(
    ("mode", "seconds", "expected"), [("always", 0.0, "compiled"), ("never", 60.0, "uncompiled")]
)
def test_the_way_can_be_forced(timed, monkeypatch, mode, seconds, expected):
    monkeypatch.setattr(compiling, "mode", mode)
    assert timed(seconds) == expected


@pytest.mark.filterwarnings("error")
def test_uncompiled_code_divides_by_zero_in_silence(monkeypatch):
    monkeypatch.setattr(compiling, "mode", "never")
    assert kernel_if_large(lambda x: 0)(lambda x: x[0] / x[1])(np.array([1.0, 0.0])) == np.inf


def test_threads_may_make_the_first_call_together(timed):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(timed, [60.0] * 8)) == {"compiled"}


def test_a_kernel_calls_inner_functions():
    assert four_times(3) == 12


def test_a_kernel_is_pickled_by_name():
    from snb._rcompat.probabilities import add_term

    assert pickle.loads(pickle.dumps(add_term)) is add_term


def test_the_collector_runs_again_after_an_error():
    with pytest.raises(ZeroDivisionError), collector_paused():
        _ = 1 / 0
    assert gc.isenabled()


def test_a_collector_that_was_off_stays_off():
    with collector_paused():
        with collector_paused():
            pass
        assert not gc.isenabled()
