"""Calls, streams and events, with their values converted. `takes` and `gives` are annotations."""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Iterable, Iterator
from typing import Any, ClassVar, Generic, TypeVar, Union

from .._app import App as PlainApp
from .._app import Call as PlainCall
from .._closing import Closing
from .._helper import Helper
from ._shape import convert
from ._shapes import shape_of
from ._types import Void

T = TypeVar("T")

Result = Union[T, Awaitable[T]]
Items = Union[Iterable[T], AsyncIterable[T]]
Convert = Callable[[Any], Any]


class Converters:
    def __init__(self, module: str) -> None:
        self._module = module

    def reader(self, role: str, name: str, hint: Any) -> Convert:
        return self._make(f'The {role} of "{name}"', hint, True)

    def writer(self, role: str, name: str, hint: Any) -> Convert:
        return self._make(f'The {role} of "{name}"', hint, False)

    def _make(self, subject: str, hint: Any, is_reading: bool) -> Convert:
        shape = shape_of(hint, self._module)
        return lambda value: convert(shape, value, subject, is_reading=is_reading)


class Caller(Converters):
    def __init__(self, module: str, app: PlainApp) -> None:
        super().__init__(module)
        self._app = app

    def send(self, name: str, takes: Any, payload: Any) -> bool:
        return self._app.send(name, self.writer("payload", name, takes)(payload))

    def invoke(self, name: str, takes: Any, gives: Any, input: Any, timeout: float | None) -> Any:
        sent = self.writer("input", name, takes)(input)
        return self._result(name, gives, self._app.invoke(name, sent, timeout=timeout))

    async def invoke_async(self, name: str, takes: Any, gives: Any, input: Any, timeout: float | None) -> Any:
        sent = self.writer("input", name, takes)(input)
        return self._result(name, gives, await self._app.invoke_async(name, sent, timeout=timeout))

    def stream(self, name: str, takes: Any, gives: Any, input: Any) -> Iterator[Any]:
        items = self._app.stream(name, self.writer("input", name, takes)(input))
        return _each(items, self.reader("item", name, gives))

    def stream_async(self, name: str, takes: Any, gives: Any, input: Any) -> AsyncIterator[Any]:
        items = self._app.stream_async(name, self.writer("input", name, takes)(input))
        return _each_async(items, self.reader("item", name, gives))

    def _result(self, name: str, gives: Any, result: Any) -> Any:
        # TypeScript lets a `void` handler return anything.
        return None if gives is Void else self.reader("result", name, gives)(result)


class App:
    """The base of a generated `App`. Make one from the `Helper`, to reach the app outside a handler."""

    _module: ClassVar[str]

    def __init__(self, helper: PlainApp) -> None:
        self._caller = Caller(self._module, helper)


A = TypeVar("A", bound=App)


class Call(Generic[A]):
    """A `native_ipc.Call` that reaches the app with types. What `app` invokes is cancelled with this call."""

    def __init__(self, call: PlainCall, app: A) -> None:
        self.app = app
        self.raise_if_cancelled = call.raise_if_cancelled
        self.sleep = call.sleep
        self._call = call

    @property
    def cancelled(self) -> bool:
        return self._call.cancelled


class Server(Converters):
    """Registers the methods of a generated `Handlers`."""

    def __init__(self, helper: Helper, app: type[App]) -> None:
        super().__init__(app.__module__)
        self._helper = helper
        self._app = app

    def call(self, name: str, takes: Any, gives: Any, method: Callable[..., Any]) -> None:
        read, write = self.reader("input", name, takes), self.writer("result", name, gives)
        self._helper.on_invoked(name, self._handler(method, takes, read, write))

    def stream(self, name: str, takes: Any, gives: Any, method: Callable[..., Any]) -> None:
        write = self.writer("item", name, gives)

        def write_all(items: Any) -> Any:
            if hasattr(items, "__aiter__"):
                return _each_async(items, write)
            # The SDK says what is wrong with anything else.
            return _each(items, write) if hasattr(items, "__iter__") and not isinstance(items, (str, bytes)) else items

        self._helper.on_stream(name, self._handler(method, takes, self.reader("input", name, takes), write_all))

    def event(self, name: str, takes: Any, method: Callable[..., Any]) -> None:
        read = self.reader("payload", name, takes)

        def handle(payload: Any) -> Any:
            return method(*_arguments(takes, read(payload)), self._app(self._helper))

        async def handle_async(payload: Any) -> None:
            await handle(payload)

        self._helper.on_received(name, handle_async if inspect.iscoroutinefunction(method) else handle)

    def _handler(self, method: Callable[..., Any], takes: Any, read: Convert, write: Convert) -> Callable[..., Any]:
        def start(input: Any, call: PlainCall) -> Any:
            return method(*_arguments(takes, read(input)), Call(call, self._app(call)))

        async def finish(result: Any) -> Any:
            return write(await result if inspect.isawaitable(result) else result)

        def handle(input: Any, call: PlainCall) -> Any:
            result = start(input, call)
            return finish(result) if inspect.isawaitable(result) else write(result)

        async def handle_async(input: Any, call: PlainCall) -> Any:
            return await finish(start(input, call))

        # The SDK starts an async handler on its loop, in the order of the calls.
        return handle_async if inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method) else handle


def _arguments(takes: Any, input: Any) -> list[Any]:
    return [] if takes is Void else [input]


def _each(items: Any, change: Convert) -> Iterator[Any]:
    with Closing(items):
        for item in items:
            yield change(item)


async def _each_async(items: Any, change: Convert) -> AsyncIterator[Any]:
    async with Closing(items):
        async for item in items:
            yield change(item)
