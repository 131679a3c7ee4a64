"""The app, as a helper and its handlers see it."""

from __future__ import annotations

import queue
import threading
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from ._error import Error
from ._frames import Kind
from ._loop import call_soon, is_on_loop
from ._outgoing import Reply, Request
from ._signals import Cancellation
from ._values import UNDEFINED

if TYPE_CHECKING:
    import asyncio

    from ._connection import Connection


class App:
    """Sends to the app and calls it, from any thread. `Helper` and `Call` are both one."""

    def __init__(self, connect: Callable[[], Connection], cancellation: Cancellation) -> None:
        self._connect = connect
        self._cancellation = cancellation

    def send(self, name: str, payload: Any = UNDEFINED) -> bool:
        """Sends an event, and returns once it is written. Returns False if the connection has ended."""
        link = self._connect().link
        return link.write(link.frame(Kind.EVENT, payload, name=name))

    def invoke(self, name: str, input: Any = UNDEFINED, *, timeout: float | None = None) -> Any:
        """Calls the app and blocks for the result. `timeout` is in seconds: 0 is none, and None the endpoint's."""
        replies = _blocking_queue("invoke")
        with self._request(Kind.CALL, name, input, timeout, replies.put) as request:
            return request.read(self._wait(replies))[1]

    async def invoke_async(self, name: str, input: Any = UNDEFINED, *, timeout: float | None = None) -> Any:
        """As `invoke`, for async code. Cancelling the task cancels the call."""
        replies, deliver = _async_queue()
        with self._request(Kind.CALL, name, input, timeout, deliver) as request:
            return request.read(await self._wait_async(replies))[1]

    def stream(self, name: str, input: Any = UNDEFINED) -> Generator[Any, None, None]:
        """Reads a stream of the app's. Leaving the loop cancels it."""
        replies = _blocking_queue("stream")
        with self._request(Kind.STREAM, name, input, None, replies.put) as request:
            while True:
                is_item, value = request.read(self._wait(replies))
                if not is_item:
                    return
                yield value

    async def stream_async(self, name: str, input: Any = UNDEFINED) -> AsyncGenerator[Any, None]:
        """As `stream`, for `async for`."""
        replies, deliver = _async_queue()
        with self._request(Kind.STREAM, name, input, None, deliver) as request:
            while True:
                is_item, value = request.read(await self._wait_async(replies))
                if not is_item:
                    return
                yield value

    def _request(
        self, kind: Kind, name: str, input: Any, timeout: float | None, deliver: Callable[[Reply], None]
    ) -> AbstractContextManager[Request]:
        return self._connect().outgoing.request(kind, name, input, timeout, self._cancellation, deliver)

    def _wait(self, replies: queue.SimpleQueue[Reply]) -> Reply:
        if not replies.empty():
            return replies.get()
        connection = self._connect()
        with connection.order.waiting(), connection.workers.waiting():
            return replies.get()

    async def _wait_async(self, replies: asyncio.Queue[Reply]) -> Reply:
        if not replies.empty():
            return replies.get_nowait()
        with self._connect().order.waiting():
            return await replies.get()


class Call(App):
    """One call or stream that is being served. What it asks of the app is cancelled with it."""

    @property
    def cancelled(self) -> bool:
        """Whether the caller has stopped waiting: an abort, a timeout, a reload or a lost connection."""
        return self._cancellation.is_set

    def raise_if_cancelled(self) -> None:
        """Raises an Error with the code ABORTED."""
        self._cancellation.check()

    def sleep(self, seconds: float) -> bool:
        """Blocks, and returns False as soon as the call is cancelled."""
        cancelled = threading.Event()
        with self._cancellation.calls(cancelled.set):
            return not cancelled.wait(min(seconds, threading.TIMEOUT_MAX))


def _blocking_queue(verb: str) -> queue.SimpleQueue[Reply]:
    if is_on_loop():
        raise Error("UNSUPPORTED", f"{verb} would block the event loop. In async code, use {verb}_async")
    return queue.SimpleQueue()


def _async_queue() -> tuple[asyncio.Queue[Reply], Callable[[Reply], None]]:
    import asyncio

    loop = asyncio.get_running_loop()
    replies: asyncio.Queue[Reply] = asyncio.Queue()
    return replies, lambda reply: call_soon(loop, replies.put_nowait, reply)
