"""Takes the app's calls, streams and events to their handlers."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

from ._error import Error
from ._frames import Frame, Kind
from ._handlers import Handlers
from ._serving import ServedCall, ServedEvent
from ._streaming import ServedStream

if TYPE_CHECKING:
    from ._connection import Connection


class Incoming:
    def __init__(self, connection: Connection, handlers: Handlers) -> None:
        self.handlers = handlers
        self.is_closed = False
        self._connection = connection
        self._calls: dict[int, ServedCall] = {}
        self._reported_events: set[str] = set()
        self._holdup: tuple[int, str] | None = None

    def receive(self, frame: Frame) -> None:
        if frame.kind == Kind.EVENT:
            self._connection.order.add_event(frame.name, frame.payload.size, ServedEvent(self._connection, frame).start)
        elif frame.kind in (Kind.CALL, Kind.STREAM):
            self._add_call(frame)
        elif frame.kind == Kind.CANCEL:
            if call := self._calls.get(frame.id):
                call.cancellation.set()
        elif frame.kind == Kind.ACK:
            count, stream = self._read_count(frame), self._calls.get(frame.id)
            if isinstance(stream, ServedStream):
                stream.acknowledge(count)
        else:
            raise Error("PROTOCOL", f"The app sent a body of kind {frame.kind}")

    def forget(self, id: int) -> None:
        del self._calls[id]

    def close(self) -> None:
        """Cancels every call, and takes no more. Events are still handled."""
        with self._connection.order.changed:
            self.is_closed = True
        for call in self._calls.copy().values():
            call.cancellation.set()

    def look_for_holdup(self) -> None:
        """Reports an event whose handler has kept calls waiting since the last look."""
        before, self._holdup = self._holdup, self._connection.order.holdup()
        if before and before == self._holdup:
            message = (
                f'Calls are waiting for the handler of the event "{before[1]}". Do long work in a call or a thread'
            )
            self.report_once(before[1], Error("BUSY", message))

    def report_once(self, event: str, error: Error) -> None:
        if event not in self._reported_events:
            self._reported_events.add(event)
            self._connection.report(error)

    def _add_call(self, frame: Frame) -> None:
        if frame.id in self._calls:
            raise Error("PROTOCOL", f"The app used the promise ID {frame.id} while it was pending")
        with self._connection.order.changed:
            if not self.is_closed:
                served = ServedStream if frame.kind == Kind.STREAM else ServedCall
                call = self._calls[frame.id] = served(self._connection, frame)
                self._connection.order.add_call(call.start)

    def _read_count(self, ack: Frame) -> int:
        with contextlib.suppress(Error):
            count = self._connection.link.decode(ack.payload)
            if type(count) is int and count >= 0:
                return count
        raise Error("PROTOCOL", "An ack does not hold a count")
