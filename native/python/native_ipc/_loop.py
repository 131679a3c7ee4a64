"""The event loop that runs async handlers."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

# asyncio is imported where it is needed: it would double the start-up time of a helper that has no use for it.
if TYPE_CHECKING:
    import asyncio


class Loop:
    """The program's own loop if it called `run_async`, or else one on a thread that starts when it is first needed."""

    def __init__(self, on_exit: Callable[[BaseException], object]) -> None:
        self._on_exit = on_exit
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._is_ours = False
        # A loop refers to its tasks only weakly.
        self._tasks: set[asyncio.Task[None]] = set()

    def adopt(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop

    def submit(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        with self._lock:
            loop = self._loop = self._loop or self._start()

        def start() -> None:
            task = loop.create_task(work())
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

        call_soon(loop, start)

    def stop(self) -> None:
        if self._loop and self._is_ours:
            call_soon(self._loop, self._loop.stop)

    def _start(self) -> asyncio.AbstractEventLoop:
        import asyncio

        loop = asyncio.new_event_loop()

        def run() -> None:
            with contextlib.closing(loop):
                while True:
                    try:
                        return loop.run_forever()
                    except (SystemExit, KeyboardInterrupt) as thrown:
                        # From a task or a callback. The other handlers still need the loop, to end.
                        self._on_exit(thrown)

        threading.Thread(target=run, name="native_ipc loop", daemon=True).start()
        self._is_ours = True
        return loop


def call_soon(loop: asyncio.AbstractEventLoop, callback: Callable[..., object], *args: object) -> None:
    """From any thread. Does nothing once the loop has closed."""
    with contextlib.suppress(RuntimeError):
        loop.call_soon_threadsafe(callback, *args)


def is_on_loop() -> bool:
    try:
        sys.modules["asyncio"].get_running_loop()
    except (AttributeError, KeyError, RuntimeError):
        return False
    return True
