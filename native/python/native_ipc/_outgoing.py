"""The helper's own calls and streams, from their frame to their last reply."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Callable, Generator
from typing import Any, Union

from ._error import Error
from ._frames import RESULT_BIT, WINDOW_BYTES, WINDOW_ITEMS, Frame, Kind
from ._link import Link
from ._signals import Cancellation, aborted

NO_DEADLINE = 0xFFFFFFFF

Reply = Union[Frame, Error]


class Request:
    def __init__(self, link: Link, id: int, kind: Kind, deliver: Callable[[Reply], None]) -> None:
        self.id = id
        self.kind = kind
        # Hands a reply to whoever waits, from any thread.
        self.deliver = deliver
        self.items_received = 0
        self.items_acknowledged = 0
        self._link = link
        self._owed_items = 0
        self._owed_bytes = 0

    def read(self, reply: Reply) -> tuple[bool, Any]:
        """Whether the reply is an item, and its value. Raises a reply that is an error."""
        if isinstance(reply, Error):
            raise reply
        if reply.kind == Kind.ERROR:
            raise self._link.decode_error(reply.payload)
        if reply.kind == Kind.ITEM:
            self._acknowledge(reply.payload.size)
        return reply.kind == Kind.ITEM, self._link.decode(reply.payload)

    def _acknowledge(self, size: int) -> None:
        self._owed_items += 1
        self._owed_bytes += size
        if self._owed_items >= WINDOW_ITEMS // 4 or self._owed_bytes >= WINDOW_BYTES // 4:
            self.items_acknowledged += self._owed_items
            self._link.write(self._link.frame(Kind.ACK, self._owed_items, id=self.id))
            self._owed_items = self._owed_bytes = 0


class Outgoing:
    def __init__(self, link: Link) -> None:
        self._link = link
        # The garbage collector may close an abandoned stream on a thread that holds it.
        self._lock = threading.RLock()
        self._pending: dict[int, Request] = {}
        self._last_id = 0
        self._ending: Error | None = None

    @property
    def is_waiting(self) -> bool:
        return bool(self._pending)

    @contextlib.contextmanager
    def request(
        self,
        kind: Kind,
        name: str,
        input: Any,
        timeout: float | None,
        cancellation: Cancellation,
        deliver: Callable[[Reply], None],
    ) -> Generator[Request, None, None]:
        """Sends a call or a stream, and cancels it if the block ends first."""
        cancellation.check()
        request = self._add(kind, deliver)
        try:
            frame = self._link.frame(kind, input, handle=request.id, id=_deadline(timeout), name=name)
            if not self._link.write(frame):
                raise Error("REMOTE_DISCONNECT", "The connection to the app has ended")
            del frame
            with cancellation.calls(lambda: self._cancel(request.id)):
                yield request
        finally:
            self._cancel(request.id)

    def settle(self, id: int, reply: Reply) -> bool:
        with self._lock:
            request = self._pending.pop(id, None)
        if request:
            request.deliver(reply)
        return request is not None

    def add_item(self, item: Frame) -> None:
        request = self._pending.get(item.id)
        if not request or request.kind != Kind.STREAM:
            return
        request.items_received += 1
        if request.items_received - request.items_acknowledged > WINDOW_ITEMS:
            return self._cancel(item.id, Error("PROTOCOL", f"The app sent more than {WINDOW_ITEMS} items ahead"))
        request.deliver(item)

    def end(self, reason: Error) -> None:
        with self._lock:
            self._ending = reason
            ids = list(self._pending)
        for id in ids:
            self.settle(id, Error(reason.code, reason.message))

    def _add(self, kind: Kind, deliver: Callable[[Reply], None]) -> Request:
        with self._lock:
            if self._ending:
                raise Error(self._ending.code, self._ending.message)
            while True:
                self._last_id = self._last_id % (RESULT_BIT - 1) + 1
                if self._last_id not in self._pending:
                    request = self._pending[self._last_id] = Request(self._link, self._last_id, kind, deliver)
                    return request

    def _cancel(self, id: int, error: Error | None = None) -> None:
        if id in self._pending and self.settle(id, error or aborted()):
            self._link.post(self._link.frame(Kind.CANCEL, id=id))


def _deadline(timeout: float | None) -> int:
    if timeout is None:
        return 0
    if not timeout >= 0:
        raise ValueError(f"timeout must be 0 or more seconds, not {timeout}")
    return math.ceil(timeout * 1000) if 0 < timeout * 1000 < RESULT_BIT - 1 else NO_DEADLINE
