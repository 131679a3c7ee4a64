"""Decides when a handler may start: events one at a time and in order, and a call after the events before it."""

from __future__ import annotations

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

# An event's handler may wait for an answer that needs a call to this helper. After this long, calls go ahead of it.
HEAD_START_SECONDS = 0.1
# Even an empty event costs memory.
EVENT_OVERHEAD = 512

# Starts a handler elsewhere, and neither blocks nor raises.
Start = Callable[[], None]

# Which event the code that is running handles, counted from 0.
current_event: contextvars.ContextVar[int | None] = contextvars.ContextVar("native_ipc event", default=None)


class _Event(NamedTuple):
    name: str
    size: int
    start: Start


class Order:
    def __init__(self) -> None:
        # Notified whenever a handler has finished.
        self.changed = threading.Condition()
        self.unanswered_calls = 0
        self.events_added = 0
        self.events_done = 0
        self.event_bytes = 0
        self.is_open = False
        self._events: deque[_Event] = deque()
        # Each with the number of events that came before it.
        self._calls: deque[tuple[int, Start]] = deque()
        self._is_in_event = False
        self._overtakings: set[object] = set()

    def open(self) -> None:
        with self.changed:
            self.is_open = True
            self._advance()

    def add_call(self, start: Start) -> None:
        with self.changed:
            self.unanswered_calls += 1
            self._calls.append((self.events_added, start))
            self._advance()

    def add_event(self, name: str, size: int, start: Start) -> None:
        with self.changed:
            self._events.append(_Event(name, size + EVENT_OVERHEAD, start))
            self.events_added += 1
            self.event_bytes += size + EVENT_OVERHEAD
            self._advance()

    def finish_call(self) -> None:
        with self.changed:
            self.unanswered_calls -= 1
            self.changed.notify_all()

    def finish_event(self) -> None:
        with self.changed:
            self.event_bytes -= self._events.popleft().size
            self.events_done += 1
            self._is_in_event = False
            self._overtakings.clear()
            self._advance()
            self.changed.notify_all()

    def holdup(self) -> tuple[int, str] | None:
        """The number and name of the event that calls are waiting for."""
        with self.changed:
            return (self.events_done, self._events[0].name) if self._calls and self._is_in_event else None

    def wait_until(self, is_done: Callable[[], bool], patience: float) -> bool:
        """Gives up, and returns False, once `patience` seconds have passed in which no event was handled."""
        with self.changed:
            while not is_done():
                before = self.events_done
                if not self.changed.wait_for(lambda: is_done() or self.events_done > before, patience):
                    return False
            return True

    @contextlib.contextmanager
    def waiting(self) -> Generator[None, None, None]:
        """Around each wait for the app."""
        event = current_event.get()
        if event != self.events_done:
            yield
            return

        def overtake() -> None:
            with self.changed:
                if event == self.events_done and not timer.finished.is_set():
                    self._overtakings.add(timer)
                    self._advance()

        timer = threading.Timer(HEAD_START_SECONDS, overtake)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            with self.changed:
                timer.cancel()
                self._overtakings.discard(timer)

    def _advance(self) -> None:
        if not self.is_open:
            return
        while self._calls and (self._overtakings or self._calls[0][0] <= self.events_done):
            self._calls.popleft()[1]()
        if self._events and not self._is_in_event:
            self._is_in_event = True
            self._events[0].start()
