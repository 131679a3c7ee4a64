"""Says which code held the interpreter lock. No thread can answer the app's heartbeat meanwhile."""

from __future__ import annotations

import faulthandler
import os
import sys
import threading
import time
from collections.abc import Callable

from ._error import Error

TICK_SECONDS = 1.0
# Well before the app gives up, which by default takes 10 s.
STALL_SECONDS = 4.0

ADVICE = (
    "Unless it was paused, code that the traceback above shows held the interpreter lock. The app restarts a helper "
    "that stays silent: move that work to another process, raise the endpoint's heartbeat.misses, or set "
    "heartbeat: false"
)

_timer_lock = threading.Lock()


def watch_for_stalls(is_over: threading.Event, report: Callable[[Error], None]) -> None:
    """Tells of the first stall only, since a program that has turned the heartbeat off may have many."""

    def watch() -> None:
        start = time.monotonic()
        while _put_off_traceback():
            if is_over.wait(TICK_SECONDS):
                return faulthandler.cancel_dump_traceback_later()
            seconds, start = time.monotonic() - start, time.monotonic()
            if seconds > STALL_SECONDS:
                return report(Error("BUSY", f"The helper could not answer for {seconds:.0f} s. {ADVICE}"))

    # Armed here too, in case the first handler takes the lock before that thread has run.
    if _put_off_traceback():
        threading.Thread(target=watch, name="native_ipc watch", daemon=True).start()


def _put_off_traceback() -> bool:
    """faulthandler's timer needs no lock, so it prints even if the app ends the helper before the stall does."""
    try:
        with _timer_lock:
            faulthandler.dump_traceback_later(STALL_SECONDS, file=2)
    except (OSError, RuntimeError, ValueError):
        return False
    return True


def _stop_timer() -> None:
    """At its exit, a forked process would wait for ever for the timer's thread, which it does not have."""
    _timer_lock.acquire()
    faulthandler.cancel_dump_traceback_later()


if sys.platform != "win32":
    os.register_at_fork(before=_stop_timer, after_in_parent=_timer_lock.release, after_in_child=_timer_lock.release)
