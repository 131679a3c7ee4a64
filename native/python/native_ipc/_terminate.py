"""The app sends SIGTERM soon after it closes. That must not cut off the events that are still being handled."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator


class _Closer:
    def __init__(self, close: Callable[[], None]) -> None:
        self._close = close

    def __call__(self, number: int, frame: object) -> None:
        self._close()


@contextlib.contextmanager
def closing_on_sigterm(close: Callable[[], None]) -> Generator[None, None, None]:
    """Leaves alone a program that has its own handler."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _Closer(close))
    try:
        yield
    finally:
        _restore()


def _restore() -> None:
    if isinstance(signal.getsignal(signal.SIGTERM), _Closer):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if sys.platform != "win32":
    # multiprocessing ends its forked workers with SIGTERM.
    os.register_at_fork(after_in_child=_restore)
