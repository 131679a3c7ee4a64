"""Sends the items of a stream's handler, no faster than the app takes them."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Generator, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._closing import Closing
from ._frames import Frame, Kind
from ._loop import call_soon
from ._serving import ServedCall
from ._signals import Window
from ._values import UNDEFINED

if TYPE_CHECKING:
    from ._connection import Connection


class ServedStream(ServedCall):
    def __init__(self, connection: Connection, frame: Frame) -> None:
        super().__init__(connection, frame)
        self._window = Window()

    def acknowledge(self, count: int) -> None:
        self._window.acknowledge(count)

    def _consume(self, result: Any) -> Any:
        may_go_on = threading.Event()
        with _closing(result), self.cancellation.calls(may_go_on.set):
            for item in result:
                with self._sending(item) as size:
                    while not self._window.take(size, may_go_on.set):
                        with self._connection.workers.waiting():
                            may_go_on.wait()
                        may_go_on.clear()
                        self.cancellation.check()
        return UNDEFINED

    async def _consume_async(self, result: Any) -> Any:
        import asyncio

        loop, may_go_on = asyncio.get_running_loop(), asyncio.Event()

        async def send(item: Any) -> None:
            with self._sending(item) as size:
                while not self._window.take(size, lambda: call_soon(loop, may_go_on.set)):
                    await may_go_on.wait()
                    may_go_on.clear()
            # A producer that never awaits would keep the loop from every other handler.
            await asyncio.sleep(0)

        if hasattr(result, "__aiter__"):
            async with Closing(result):
                async for item in result:
                    await send(item)
        else:
            with _closing(result):
                for item in result:
                    await send(item)
        return UNDEFINED

    @contextlib.contextmanager
    def _sending(self, item: Any) -> Generator[int, None, None]:
        """Gives the item's size to a block that waits for room, and then writes the item."""
        self.cancellation.check()
        frame = self._connection.link.frame(Kind.ITEM, item, id=self._frame.id)
        try:
            yield sum(map(len, frame[2:]))
            self._connection.link.write(frame)
        finally:
            # The generator could not resize or close a buffer while the frame has a view of it.
            frame.clear()
        self.cancellation.check()


def _closing(items: Any) -> Closing:
    # The last three can be iterated, but nobody means a stream of their characters or keys.
    if not isinstance(items, Iterable) or isinstance(items, (str, bytes, Mapping)):
        raise TypeError(f"A stream's handler must yield its items, but it returned {type(items).__name__}")
    return Closing(items)
