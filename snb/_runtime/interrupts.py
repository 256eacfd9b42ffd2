"""Ctrl-C around code that would lose it.

Python raises KeyboardInterrupt in whatever Python code runs next. If that is a callback from R or from the
compiler, the exception is printed and dropped; in the import of an extension it becomes an ImportError.
"""

from __future__ import annotations

import _thread
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

_REPEAT_SECONDS = 0.1  # too short a wait to notice
_CLEANUP_SECONDS = 5.0  # stopping workers takes well under this; whatever takes longer is stuck


class _Interrupt(KeyboardInterrupt):
    """If a plain KeyboardInterrupt passes through `exec`, Python ends by the signal even if it is caught."""


def _can_handle() -> bool:
    """Handlers can be set only in the main thread, and put back only if Python set them."""
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) is not None


@contextlib.contextmanager
def deferred() -> Iterator[Callable[[], bool]]:
    """Hold Ctrl-C back until the block ends. Yields a function that says whether it has been pressed."""
    if not _can_handle():
        yield lambda: False
        return
    presses = []
    previous = signal.getsignal(signal.SIGINT)
    try:
        if previous != signal.SIG_IGN:
            signal.signal(signal.SIGINT, lambda *_: presses.append(True))
        yield lambda: bool(presses)
    finally:
        signal.signal(signal.SIGINT, previous)
        if presses:
            signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def blocked() -> Iterator[None]:
    """As `deferred`, and processes started in the block never get Ctrl-C: they inherit the signal mask."""
    with deferred(), contextlib.ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _signal_main_thread() -> None:
    if hasattr(signal, "pthread_kill") and (main := threading.main_thread().ident):
        signal.pthread_kill(main, signal.SIGINT)  # a real signal also ends a wait
    else:
        _thread.interrupt_main()


def _is_unwinding() -> bool:
    """Whether the code now running is cleaning up after an interrupt."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextlib.contextmanager
def insisting(on_press: Callable[[], None]) -> Iterator[None]:
    """After Ctrl-C, end the block with KeyboardInterrupt, whatever the code in it does with the first one.

    The exception is raised again and again until it gets out, though not in code that is cleaning up.
    """
    if not _can_handle() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed_at: float | None = None
    running = True
    lock = threading.Lock()

    def repeat() -> None:
        while running:
            time.sleep(_REPEAT_SECONDS)
            with lock:
                if running:
                    _signal_main_thread()

    def handle(*_: object) -> None:
        nonlocal pressed_at
        if pressed_at is None:
            pressed_at = time.monotonic()
            on_press()
            _thread.start_new_thread(repeat, ())  # `threading` takes locks that the main thread may hold now
        if running and not (_is_unwinding() and time.monotonic() - pressed_at < _CLEANUP_SECONDS):
            raise _Interrupt

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        running = False
        with lock:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed_at is not None:
            raise _Interrupt
