from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from typing import Any, TypeVar, overload

from ._app import App
from ._carrier import find_address
from ._connection import Connection, Settings
from ._error import Error, print_error
from ._frames import Kind
from ._handlers import Handlers
from ._link import Encryption
from ._loop import call_soon
from ._signals import Cancellation
from ._terminate import closing_on_sigterm

F = TypeVar("F", bound=Callable[..., Any])


class _Register:
    """Adds a handler, given as an argument or decorated. It replaces an earlier one of that name."""

    def __init__(self, handlers: Handlers, kind: Kind) -> None:
        self._handlers = handlers
        self._kind = kind

    @overload
    def __call__(self, name: str) -> Callable[[F], F]:
        ...

    @overload
    def __call__(self, name: str, handler: F) -> F:
        ...

    def __call__(self, name: object, handler: Any = None) -> Any:
        if not isinstance(name, str):
            raise TypeError('A handler needs a name, as in @helper.on_invoked("add")')

        def add(function: F) -> F:
            self._handlers.add(self._kind, name, function)
            return function

        return add if handler is None else add(handler)


class Helper(App):
    """Serves an endpoint of the app. It connects at `run`, or when it first sends or calls."""

    def __init__(
        self,
        *,
        endpoint: str | None = None,
        transport: str | None = None,
        token: str | None = None,
        encryption: Encryption | None = None,
        on_error: Callable[[Error], object] | None = None,
        max_threads: int = 256,
        exit_timeout: float = 2.0,
    ) -> None:
        if not (max_threads >= 1 and exit_timeout >= 0):
            raise ValueError("max_threads must be 1 or more, and exit_timeout 0 or more")
        super().__init__(self._open, Cancellation())
        address = find_address(endpoint, transport, token)
        patience = min(exit_timeout, threading.TIMEOUT_MAX / 2)
        self._settings = Settings(address, encryption, on_error or print_error, max_threads, patience)
        self._handlers = Handlers()
        self._opening = threading.RLock()
        self._connection: Connection | None = None
        self._is_closed = False
        self._has_run = False

        self.on_invoked = _Register(self._handlers, Kind.CALL)
        """Serves a call. The handler takes (), (input) or (input, call), and may be async."""
        self.on_stream = _Register(self._handlers, Kind.STREAM)
        """Serves a stream. The handler takes (), (input) or (input, call), and is a generator or an async one."""
        self.on_received = _Register(self._handlers, Kind.EVENT)
        """Handles an event. The handler takes () or (payload), and may be async."""

    def run(self) -> int:
        """Serves until the connection ends, and returns 0. Or reports why it could not, and returns 1."""
        with closing_on_sigterm(self.close):
            return self._run(lambda connection: None)

    async def run_async(self) -> int:
        """As `run`, with async handlers on the event loop that awaits it. Cancelling it closes the helper."""
        import asyncio

        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[int | BaseException] = loop.create_future()

        def serve() -> None:
            try:
                result = self._run(lambda connection: connection.loop.adopt(loop))
            except BaseException as thrown:
                result = thrown
            call_soon(loop, outcome.set_result, result)

        threading.Thread(target=serve, name="native_ipc run", daemon=True).start()
        try:
            with closing_on_sigterm(self.close):
                await asyncio.shield(outcome)
        finally:
            self.close()
            # The handlers need this loop to finish.
            result = await asyncio.shield(outcome)
        if isinstance(result, BaseException):
            raise result
        return result

    def close(self) -> None:
        """Cancels the running calls, and makes `run` return once they have answered. Safe in a signal handler."""
        self._is_closed = True
        if self._connection:
            self._connection.close()

    def _run(self, prepare: Callable[[Connection], None]) -> int:
        if self._has_run:
            raise RuntimeError("A Helper runs once. Make another to connect again")
        self._has_run = True
        try:
            connection = self._open()
        except Error as error:
            self._settings.on_error(error)
            return 1
        prepare(connection)
        return connection.serve()

    def _open(self) -> Connection:
        if not self._connection:
            with self._opening:
                if not self._connection:
                    self._connection = Connection(self._settings, self._handlers)
                    atexit.register(self._connection.close_and_wait)
                    if self._is_closed:
                        self._connection.close()
        return self._connection.for_this_process()
