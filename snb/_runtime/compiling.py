"""How every numba kernel is compiled and cached, and when it is not worth compiling.

Starting numba takes half a second, and compiling a kernel from a tenth of a second to two seconds, which is
far longer than a small table takes without it. So numba is not imported until a kernel is called.
"""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from snb._runtime import compiler
from snb._runtime.kernel_cache import is_on_disk
from snb._runtime.options import one_of

F = TypeVar("F", bound=Callable[..., Any])

# The time for which a process runs one kernel uncompiled. It is about what compiling a kernel takes, so the
# whole wait is never much longer than if the right choice had been made at once.
_UNCOMPILED_SECONDS = 0.5
_CALL_SECONDS = 1e-5  # what an uncompiled call costs besides its work

STEP = 3e-7
"""The seconds that Python takes for a line of a kernel's loop. Estimates need only be right to a factor."""

ELEMENT = 2e-9
"""The seconds that NumPy takes for an element of a simple operation."""

# "always" and "never" settle it for every `kernel_if_large`, so that tests can reach both ways.
mode = one_of("SNB_COMPILE", os.environ.get("SNB_COMPILE") or "auto", ("auto", "always", "never"))
_is_one_command = False
_n_fits = 0
_expects_much_work = ContextVar("expects_much_work", default=False)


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
def expecting_much_work(is_expected: bool) -> Iterator[None]:
    """If `is_expected`, kernels that this thread and its tasks call in the block are compiled at once."""
    token = _expects_much_work.set(is_expected)
    try:
        yield
    finally:
        _expects_much_work.reset(token)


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
    """The `seconds` for which this process does without the compiled kernel `function`."""

    def __init__(self, function: Any, seconds: float = _UNCOMPILED_SECONDS) -> None:
        self._function, self._left = function, seconds
        self._is_on_disk: bool | None = None

    def covers(self, estimate: Callable[..., float], *arguments: Any, **options: Any) -> bool:
        """Whether to do without it for work that takes `estimate(*arguments)` seconds, which are used up."""
        if mode != "auto":
            return mode == "never"
        if _n_fits > 1 and not _is_one_command:
            return False
        if self._is_on_disk is None and (compiler.has_started() or not _is_one_command):
            self._is_on_disk = is_on_disk(self._function.dispatcher)
        if self._is_on_disk or self._left < 0 or _expects_much_work.get():
            return False
        self._left -= _CALL_SECONDS + estimate(*arguments, **options)
        return self._left >= 0


class _KernelIfLarge(_Kernel):
    """A kernel that runs uncompiled while its allowance lasts."""

    def __init__(
        self, function: Callable[..., Any], seconds: Callable[..., float], plain: Callable[..., Any] | None
    ) -> None:
        super().__init__(function, plain)
        self._seconds, self._allowance = seconds, Allowance(self)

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
    seconds: Callable[..., float], plain: Callable[..., Any] | None = None
) -> Callable[[F], F]:
    """As `kernel`, but not compiled until a process has given it enough work. Code on disk is used at once.

    Until then Python runs the function itself or, if there is one, `plain`, which does the same in NumPy.
    `seconds` estimates how long that takes, from `STEP` or `ELEMENT`. All three take the same arguments.

    Both ways must give the same bits. Python differs from numba if the function does arithmetic on float32
    or on integers that overflow their array's type, divides Python numbers by zero, or calls `math` outside
    its domain.
    """
    return lambda function: cast(Any, _KernelIfLarge(function, seconds, plain))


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
