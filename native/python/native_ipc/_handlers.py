"""The handlers that a helper has, by name."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from ._error import Error
from ._frames import Kind
from ._values import UNDEFINED

LISTED_NAMES = 20


class Handler(NamedTuple):
    function: Callable[..., Any]
    kind: Kind
    # How many of the input and the call it takes.
    arity: int
    is_async: bool
    # Stands in for an undefined input, as a default does in JavaScript.
    default: object = UNDEFINED


class Handlers:
    def __init__(self) -> None:
        self._served: dict[str, Handler] = {}
        self._events: dict[str, Handler] = {}

    def add(self, kind: Kind, name: str, function: Callable[..., Any]) -> None:
        is_async_generator = inspect.isasyncgenfunction(function)
        if kind != Kind.STREAM and (is_async_generator or inspect.isgeneratorfunction(function)):
            raise TypeError(f'The handler of "{name}" is a generator. Register it with on_stream')
        is_async = is_async_generator or inspect.iscoroutinefunction(function)
        arity, default = _parameters(function, kind, name)
        handler = Handler(function, kind, arity, is_async, default)
        (self._events if kind == Kind.EVENT else self._served)[name] = handler

    def find(self, kind: int, name: str) -> Handler:
        table = self._events if kind == Kind.EVENT else self._served
        handler = table.get(name)
        if not handler:
            names = sorted(table)
            listed = ", ".join(names[:LISTED_NAMES]) or "nothing"
            if len(names) > LISTED_NAMES:
                listed += f" and {len(names) - LISTED_NAMES} more"
            if kind == Kind.EVENT:
                raise Error("UNKNOWN_CHANNEL", f'Nothing handles the event "{name}". The helper listens to: {listed}')
            raise Error("UNKNOWN_CHANNEL", f'The helper has no handler for "{name}". It serves: {listed}')
        if handler.kind != kind:
            advice = "a stream. Read it with stream()" if handler.kind == Kind.STREAM else "a call. Use invoke()"
            raise Error("UNSUPPORTED", f'"{name}" is {advice}')
        return handler


def _parameters(function: Callable[..., Any], kind: Kind, name: str) -> tuple[int, object]:
    """How many it takes, and the default of the first."""
    if not callable(function):
        raise TypeError(f'The handler of "{name}" must be a function, not {function!r}')
    try:
        signature = inspect.signature(function)
    except ValueError:
        # Some built-in functions have none.
        return 1, UNDEFINED
    default = next((first.default for first in signature.parameters.values()), signature.empty)
    # One comes before two, so that a second parameter with a default keeps it.
    for arity in (1, 0) if kind == Kind.EVENT else (1, 2, 0):
        try:
            signature.bind(*range(arity))
        except TypeError:
            continue
        return arity, UNDEFINED if default is signature.empty else default
    shapes = "() or (payload)" if kind == Kind.EVENT else "(), (input) or (input, call)"
    raise TypeError(f'The handler of "{name}" takes {signature}, but must take {shapes}')
