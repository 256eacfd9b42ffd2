"""How every numba kernel is compiled and cached, and when it is not worth compiling.

Starting numba takes half a second, and compiling a kernel from a tenth of a second to three seconds, which
is far longer than a small table takes without it. So numba is not imported until a kernel is called.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import math
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from snb._runtime import compiler
from snb._runtime.kernel_cache import is_on_disk, keep_seconds_without, seconds_without
from snb._runtime.options import one_of

F = TypeVar("F", bound=Callable[..., Any])

# The time for which a process runs one kernel uncompiled. It is about what compiling a kernel takes, so the
# whole wait is never much longer than if the right choice had been made at once.
_UNCOMPILED_SECONDS = 0.5
_CALL_SECONDS = 1e-5  # what an uncompiled call costs besides its work
_NOTICEABLE_SECONDS = 0.05  # less than this in a process would be lost again in loading the code

ONE_LOOP = 0.15
"""The seconds that numba takes to compile a kernel of one or two plain loops."""

STEP = 3e-7
"""The seconds that Python takes for a line of a kernel's loop. Estimates need only be right to a factor."""

ELEMENT = 2e-9
"""The seconds that NumPy takes for an element of a simple operation."""

# "always" and "never" settle it for every `kernel_if_large`, so that tests can reach both ways.
mode = one_of("SNB_COMPILE", os.environ.get("SNB_COMPILE") or "auto", ("auto", "always", "never"))
_is_one_command = False
_n_fits = 0
_expected_calls = ContextVar("expected_calls", default=1.0)


@contextlib.contextmanager
def one_command() -> Iterator[None]:
    """The process ends with the block, so small work does not repay starting numba, even to load code."""
    global _is_one_command
    before, _is_one_command = _is_one_command, True
    try:
        yield
    finally:
        _is_one_command = before


def count_fit() -> None:
    """A program that fits twice usually fits many times, so from its second fit every kernel is compiled."""
    global _n_fits
    _n_fits += 1


@contextlib.contextmanager
def expecting_calls(count: float) -> Iterator[None]:
    """In the block, this thread and its tasks repeat the same work about `count` times.

    A kernel that would use up its allowance half-way is then compiled at its first call.
    """
    token = _expected_calls.set(count)
    try:
        yield
    finally:
        _expected_calls.reset(token)


def expecting_much_work(is_expected: bool) -> contextlib.AbstractContextManager[None]:
    """If `is_expected`, kernels that this thread and its tasks call in the block are compiled at once."""
    return expecting_calls(math.inf if is_expected else 1)


class _Function:
    """A function that numba is given only when it is first needed. Called from Python, it is not compiled."""

    def __init__(self, function: Callable[..., Any], plain: Callable[..., Any] | None = None) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._plain = function, plain or function

    def _new_dispatcher(self) -> Any:
        return compiler.dispatcher(self.py_func, from_python=False)

    @property
    def dispatcher(self) -> Any:
        """numba's object for the function. Threads may race to make it; a lock could deadlock on numba's."""
        return vars(self).get("_dispatcher") or vars(self).setdefault("_dispatcher", self._new_dispatcher())

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the function in a kernel."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._plain(*arguments, **options)

    def __reduce__(self) -> str:
        """Pickled by name, like any function, so another process uses its own compiled code."""
        return self.py_func.__qualname__


class _Kernel(_Function):
    """A function that Python calls as machine code."""

    def _new_dispatcher(self) -> Any:
        return compiler.dispatcher(self.py_func, from_python=True)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.dispatcher(*arguments, **options)


class Allowance:
    """The `seconds` for which the compiled kernel `function` is done without.

    Earlier processes' seconds count too, so a script that is run often gets its slow kernels compiled.
    """

    def __init__(self, function: Any, seconds: float = _UNCOMPILED_SECONDS) -> None:
        self._function, self._seconds = function, seconds
        self._used_earlier = self._used = 0.0
        self._has_looked = self._is_over = False

    def _look_on_disk(self) -> None:
        self._is_over |= is_on_disk(self._function.dispatcher)
        self._used_earlier, self._has_looked = seconds_without(self._function.dispatcher), True
        atexit.register(self._keep)

    def _keep(self) -> None:
        if self._used > _NOTICEABLE_SECONDS and not self._is_over:
            keep_seconds_without(self._function.dispatcher, self._used_earlier + self._used)

    def covers(self, estimate: Callable[..., float], *arguments: Any, **options: Any) -> bool:
        """Whether to do without it for work that takes `estimate(*arguments)` seconds, which are used up."""
        if mode != "auto":
            return mode == "never"
        if _n_fits > 1 and not _is_one_command:
            return False
        if not self._has_looked and (compiler.has_started() or not _is_one_command):
            self._look_on_disk()
        if not self._is_over:
            needed = _CALL_SECONDS + estimate(*arguments, **options)
            self._used += needed
            expected = max(self._used, needed * _expected_calls.get())
            earlier = self._used_earlier if expected > _NOTICEABLE_SECONDS else 0.0
            self._is_over |= earlier + expected > self._seconds
        return not self._is_over


class _KernelIfLarge(_Kernel):
    """A kernel that runs uncompiled while its allowance lasts."""

    def __init__(
        self,
        function: Callable[..., Any],
        seconds: Callable[..., float],
        plain: Callable[..., Any] | None,
        allowance: float,
    ) -> None:
        super().__init__(function, plain)
        self._seconds, self._allowance = seconds, Allowance(self, allowance)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if not self._allowance.covers(self._seconds, *arguments, **options):
            return self.dispatcher(*arguments, **options)
        with np.errstate(all="ignore"):  # compiled code does not warn
            return self._plain(*arguments, **options)


def kernel(function: F) -> F:
    """Compile `function` at first use, without the GIL, and keep the result on disk.

    It is kept beside the source or, in a read-only install, in the user's cache folder, and is renewed when
    the kernel's file changes or any module of snb that the file imports.
    """
    return cast(F, _Kernel(function))


def kernel_if_large(
    seconds: Callable[..., float],
    plain: Callable[..., Any] | None = None,
    allowance: float = _UNCOMPILED_SECONDS,
) -> Callable[[F], F]:
    """As `kernel`, but not compiled until a process has given it enough work. Code on disk is used at once.

    Until then Python runs the function itself or, if there is one, `plain`, which does the same in NumPy.
    `seconds` estimates how long that takes, from `STEP` or `ELEMENT`. All three take the same arguments.
    `allowance` is the seconds of such work that are enough, which should be about what compiling takes.

    One such kernel may call another. Then a large table compiles only the short inner one, which does nearly
    all the work, and Python runs the long outer one, whose `seconds` leave that work out.

    Both ways must give the same bits. Python differs from numba if the function does arithmetic on float32
    or on integers that overflow their array's type, divides Python numbers by zero, or calls `math` outside
    its domain.
    """
    return lambda function: cast(Any, _KernelIfLarge(function, seconds, plain, allowance))


def inner(function: F) -> F:
    """Compile a function that only kernels call; it is cached as part of its callers."""
    return cast(F, _Function(function))


def inner_or(plain: Callable[..., Any]) -> Callable[[F], F]:
    """As `inner`, but a kernel that runs uncompiled calls `plain`, which gives the same bits with NumPy."""
    return lambda function: cast(Any, _Function(function, plain))


def as_argument(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """`values` contiguous and writable, so that a kernel is not compiled again for another layout."""
    array = np.ascontiguousarray(values, dtype=dtype)
    return array if array.flags.writeable else array.copy()
