"""Runs one handler to its end, on a worker or on the event loop."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import AsyncIterable, Callable
from typing import TYPE_CHECKING, Any

from ._app import Call
from ._error import Error, Unexpected, to_error
from ._frames import RESULT_BIT, Frame, Kind, Pieces
from ._handlers import Handler
from ._loop import call_soon
from ._order import current_event
from ._signals import Cancellation
from ._values import UNDEFINED
from ._workers import Job

if TYPE_CHECKING:
    from ._connection import Connection


class Serving(ABC):
    """What calls, streams and events have in common. Each ends exactly once, with `_leave`."""

    def __init__(self, connection: Connection, frame: Frame) -> None:
        self.cancellation = Cancellation()
        self._connection = connection
        self._frame = frame
        self._event: int | None = None

    @abstractmethod
    def _succeed(self, result: Any) -> None:
        """Raises if the result cannot be sent."""

    @abstractmethod
    def _fail(self, error: Error) -> None:
        """Tells the caller, or the log if there is none."""

    @abstractmethod
    def _leave(self) -> None:
        """Lets go on whatever waits for this handler."""

    def _start_handler(self, handler: Handler, job: Job) -> None:
        if handler.is_async:
            self._connection.loop.submit(lambda: self._run_async(handler, None))
        else:
            self._connection.workers.submit(job)

    def _call(self, handler: Handler) -> Any:
        self.cancellation.check()
        if handler.arity == 0:
            return handler.function()
        input = self._connection.link.decode(self._frame.payload)
        if input is UNDEFINED:
            input = handler.default
        if handler.arity == 1:
            return handler.function(input)
        return handler.function(input, Call(self._connection.for_this_process, self.cancellation))

    def _run(self, handler: Handler) -> None:
        token = current_event.set(self._event)
        try:
            result = self._call(handler)
            if inspect.isawaitable(result) or isinstance(result, AsyncIterable):
                self._connection.loop.submit(lambda: self._run_async(None, result))
            else:
                self._succeed(self._consume(result))
        except BaseException as thrown:
            self._catch(thrown)
        finally:
            current_event.reset(token)

    async def _run_async(self, handler: Handler | None, result: Any) -> None:
        """Calls `handler`, or goes on with the `result` of a plain one."""
        import asyncio

        current_event.set(self._event)
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task
        try:
            with self.cancellation.calls(lambda: call_soon(loop, task.cancel)):
                if handler:
                    result = self._call(handler)
                if inspect.isawaitable(result):
                    result = await result
                self._succeed(await self._consume_async(result))
        except asyncio.CancelledError:
            self._fail(Error("ABORTED", "The handler's task was cancelled"))
        except BaseException as thrown:
            self._catch(thrown)

    def _consume(self, result: Any) -> Any:
        return result

    async def _consume_async(self, result: Any) -> Any:
        return result

    def _catch(self, thrown: BaseException) -> None:
        # On a worker these would only end that thread, and in silence.
        if isinstance(thrown, (SystemExit, KeyboardInterrupt)):
            self._connection.exit(thrown)
            self._leave()
        else:
            self._fail(to_error(thrown))

    def _report(self, error: Error) -> None:
        report = Error(error.code, f'The handler of "{self._frame.name}" failed. {error.message}', error.data)
        report.__cause__ = error.__cause__
        self._connection.report(report)


class ServedEvent(Serving):
    def start(self) -> None:
        self._event = self._connection.order.events_done
        try:
            handler = self._connection.incoming.handlers.find(Kind.EVENT, self._frame.name)
        except Error as error:
            unknown = error
            handler = Handler(
                lambda: self._connection.incoming.report_once(self._frame.name, unknown), Kind.EVENT, 0, False
            )
        self._start_handler(handler, Job(lambda: self._run(handler)))

    def _succeed(self, result: Any) -> None:
        self._leave()

    def _fail(self, error: Error) -> None:
        self._report(error)
        self._leave()

    def _leave(self) -> None:
        self._connection.order.finish_event()


class ServedCall(Serving):
    def start(self) -> None:
        try:
            handler = self._connection.incoming.handlers.find(self._frame.kind, self._frame.name)
        except Error as error:
            return self._refuse(error)
        self._start_handler(handler, Job(lambda: self._run(handler), self._refuse))

    def _succeed(self, result: Any) -> None:
        link = self._connection.link
        self._answer(link.frame(Kind.RESULT, result, handle=RESULT_BIT + self._frame.id), link.write)

    def _fail(self, error: Error) -> None:
        # The caller gets only its message, so the traceback goes to the log.
        if isinstance(error, Unexpected):
            self._report(error)
        self._answer(self._error_frame(error), self._connection.link.write)

    def _refuse(self, error: Error) -> None:
        self._answer(self._error_frame(error), self._connection.link.post)

    def _answer(self, frame: Pieces, write: Callable[[Pieces], object]) -> None:
        # The app may use the promise ID again as soon as it has the answer.
        self._connection.incoming.forget(self._frame.id)
        write(frame)
        self._leave()

    def _leave(self) -> None:
        self._connection.order.finish_call()

    def _error_frame(self, error: Error) -> Pieces:
        return self._connection.link.error_frame(Kind.ERROR, error, RESULT_BIT + self._frame.id)
