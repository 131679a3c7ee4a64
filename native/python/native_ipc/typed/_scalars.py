"""Shapes that have no parts."""

from __future__ import annotations

import numbers
from datetime import datetime
from enum import Enum
from typing import Any

from .._binary import FORMATS, to_bytes
from .._encode import MAX_SAFE_INTEGER
from .._error import Refusal
from .._values import UNDEFINED, BigInt, Binary, Tagged
from ._shape import Mismatch, Shape, Walk


class Instance(Shape):
    """Crosses as it is."""

    def __init__(self, kind: type, name: str) -> None:
        self._kind = kind
        self._name = name

    def name(self, walk: Walk) -> str:
        return self._name

    def fits(self, value: Any, walk: Walk) -> bool:
        return isinstance(value, self._kind)


class Literals(Shape):
    def __init__(self, *pairs: tuple[Any, Any]) -> None:
        """Each pair is a value as it is sent, and as a handler has it."""
        self._pairs = pairs

    def name(self, walk: Walk) -> str:
        names = (
            "null" if sent is None else "undefined" if sent is UNDEFINED else repr(sent) for sent, _ in self._pairs
        )
        return " or ".join(names if walk.is_reading else (repr(held) for _, held in self._pairs))

    def fits(self, value: Any, walk: Walk) -> bool:
        return any(_is_same(value, pair[not walk.is_reading]) for pair in self._pairs)

    def read(self, value: Any, walk: Walk) -> Any:
        return next(held for sent, held in self._pairs if _is_same(value, sent))

    def write(self, value: Any, walk: Walk) -> Any:
        return next(sent for sent, held in self._pairs if _is_same(value, held))


def _is_same(value: Any, literal: Any) -> bool:
    if literal is None or isinstance(literal, (bool, Enum)):
        return value is literal
    return isinstance(value, (str, int, float)) and not isinstance(value, (bool, BigInt)) and value == literal


def _is_number(value: Any, walk: Walk) -> bool:
    # NumPy's scalars are Real too.
    return isinstance(value, numbers.Real) and not isinstance(value, (bool, BigInt) if walk.is_reading else bool)


class Number(Shape):
    def name(self, walk: Walk) -> str:
        return "a number"

    def fits(self, value: Any, walk: Walk) -> bool:
        return _is_number(value, walk)

    def read(self, value: Any, walk: Walk) -> Any:
        return float(value)

    def write(self, value: Any, walk: Walk) -> Any:
        walk.liberties += isinstance(value, BigInt) * 2
        if isinstance(value, numbers.Integral) and abs(int(value)) > MAX_SAFE_INTEGER:
            raise Mismatch("is an integer past 2^53. Make it a bigint in the contract, or round it with float()")
        return float(value)


class Integer(Shape):
    def name(self, walk: Walk) -> str:
        return "an integer within 2^53"

    def fits(self, value: Any, walk: Walk) -> bool:
        return _is_number(value, walk) and abs(value) <= MAX_SAFE_INTEGER and value == int(value)

    def read(self, value: Any, walk: Walk) -> Any:
        return int(value)

    def write(self, value: Any, walk: Walk) -> Any:
        walk.liberties += isinstance(value, BigInt) * 2
        return int(value)


class Big(Shape):
    def name(self, walk: Walk) -> str:
        return "a bigint" if walk.is_reading else "an int"

    def fits(self, value: Any, walk: Walk) -> bool:
        return not isinstance(value, bool) and isinstance(value, BigInt if walk.is_reading else numbers.Integral)

    def write(self, value: Any, walk: Walk) -> Any:
        walk.liberties += not isinstance(value, BigInt)
        return BigInt(value)


class Time(Shape):
    def name(self, walk: Walk) -> str:
        return "a Date" if walk.is_reading else "a datetime"

    def fits(self, value: Any, walk: Walk) -> bool:
        return isinstance(value, datetime) or (walk.is_reading and isinstance(value, Tagged) and value.type == "Date")

    def read(self, value: Any, walk: Walk) -> Any:
        if isinstance(value, Tagged):
            raise Mismatch("is outside the years 1 to 9999, which a datetime can hold")
        return value


class Buffer(Shape):
    def __init__(self, kind: str) -> None:
        self._kind = kind

    def name(self, walk: Walk) -> str:
        if walk.is_reading:
            return f"{'an' if self._kind[0] in 'AI' else 'a'} {self._kind}"
        return f'a buffer of the format "{FORMATS[self._kind]}"' if self._kind in FORMATS else "bytes"

    def fits(self, value: Any, walk: Walk) -> bool:
        kind = _kind_of(value)
        # Plain bytes can be sent as any of the kinds that are only bytes.
        return kind == self._kind or not (walk.is_reading or kind is None or kind in FORMATS or self._kind in FORMATS)

    def write(self, value: Any, walk: Walk) -> Any:
        if _kind_of(value) == self._kind:
            return value
        walk.liberties += 1
        return Binary(value, self._kind)


def _kind_of(value: Any) -> str | None:
    try:
        view = memoryview(value)
        return to_bytes(value, view)[0] if view.ndim else None
    except (TypeError, Refusal):
        return None
