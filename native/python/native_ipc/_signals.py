"""What the thread that reads tells a running handler: that it is cancelled, or that its stream may go on."""

from __future__ import annotations

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Generator

from ._error import Error
from ._frames import WINDOW_BYTES, WINDOW_ITEMS


def aborted() -> Error:
    return Error("ABORTED", "The call was cancelled")


class Cancellation:
    def __init__(self) -> None:
        self.is_set = False
        # The garbage collector may close an abandoned stream on a thread that holds it.
        self._lock = threading.RLock()
        self._listeners: list[Callable[[], object]] = []

    def set(self) -> None:
        with self._lock:
            listeners = [] if self.is_set else self._listeners.copy()
            self.is_set = True
        for listener in listeners:
            listener()

    def check(self) -> None:
        if self.is_set:
            raise aborted()

    @contextlib.contextmanager
    def calls(self, listener: Callable[[], object]) -> Generator[None, None, None]:
        """Calls `listener`, which must not block, if it is set by the end of the block."""
        with self._lock:
            self._listeners.append(listener)
            was_set = self.is_set
        try:
            if was_set:
                listener()
            yield
        finally:
            with self._lock:
                self._listeners.remove(listener)


class Window:
    """The items of one stream that the app has not acknowledged."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sizes: deque[int] = deque()
        self._bytes = 0
        self._on_ack: Callable[[], object] | None = None

    def take(self, size: int, on_ack: Callable[[], object]) -> bool:
        """Makes room for an item, or returns False and calls `on_ack` when it is worth another try."""
        with self._lock:
            if len(self._sizes) >= WINDOW_ITEMS or self._bytes >= WINDOW_BYTES:
                self._on_ack = on_ack
                return False
            self._sizes.append(size)
            self._bytes += size
            return True

    def acknowledge(self, count: int) -> None:
        with self._lock:
            for _ in range(min(count, len(self._sizes))):
                self._bytes -= self._sizes.popleft()
            on_ack, self._on_ack = self._on_ack, None
        if on_ack:
            on_ack()
