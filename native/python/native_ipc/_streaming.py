"""Sends the items of a stream's handler, no faster than the app takes them."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._frames import Frame, Kind, Pieces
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
                frame, size = self._item_frame(item)
                while not self._window.take(size, may_go_on.set):
                    with self._connection.workers.waiting():
                        may_go_on.wait()
                    may_go_on.clear()
                    self.cancellation.check()
                self._write_item(frame)
        return UNDEFINED

    async def _consume_async(self, result: Any) -> Any:
        import asyncio

        loop, may_go_on = asyncio.get_running_loop(), asyncio.Event()

        async def send(item: Any) -> None:
            frame, size = self._item_frame(item)
            while not self._window.take(size, lambda: call_soon(loop, may_go_on.set)):
                await may_go_on.wait()
                may_go_on.clear()
            self._write_item(frame)
            # A producer that never awaits would keep the loop from every other handler.
            await asyncio.sleep(0)

        if not hasattr(result, "__aiter__"):
            with _closing(result):
                for item in result:
                    await send(item)
            return UNDEFINED
        try:
            async for item in result:
                await send(item)
        finally:
            if hasattr(result, "aclose"):
                await result.aclose()
        return UNDEFINED

    def _item_frame(self, item: Any) -> tuple[Pieces, int]:
        self.cancellation.check()
        frame = self._connection.link.frame(Kind.ITEM, item, id=self._frame.id)
        return frame, sum(map(len, frame[2:]))

    def _write_item(self, frame: Pieces) -> None:
        self._connection.link.write(frame)
        self.cancellation.check()


def _closing(items: Any) -> contextlib.AbstractContextManager[Any]:
    # The last three can be iterated, but nobody means a stream of their characters or keys.
    if not isinstance(items, Iterable) or isinstance(items, (str, bytes, Mapping)):
        raise TypeError(f"A stream's handler must yield its items, but it returned {type(items).__name__}")
    closable: Any = items
    return contextlib.closing(closable) if hasattr(items, "close") else contextlib.nullcontext()
