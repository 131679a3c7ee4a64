"""A shape converts between what the SDK sends and receives, and one generated type."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from .._error import Error
from .._values import UNDEFINED, BigInt, Tagged


class Mismatch(Exception):
    def __init__(self, why: str) -> None:
        super().__init__(why)
        self.path: list[str | int] = []


class Walk:
    """One value's conversion, in one direction."""

    def __init__(self, is_reading: bool) -> None:
        self.is_reading = is_reading
        # Members left unread, and values taken for a like type. A union takes the type with the fewest.
        self.liberties = 0
        # By a union's and a value's id: the member that won, and the value, so that its id stays its own.
        # Without it, unions within unions would take exponential time.
        self.winners: dict[tuple[int, int], tuple[Shape, Any]] = {}

    def convert(self, shape: Shape, value: Any) -> Any:
        self.require(shape, value)
        return shape.read(value, self) if self.is_reading else shape.write(value, self)

    def require(self, shape: Shape, value: Any, *key: str) -> None:
        if not shape.fits(value, self):
            mismatch = Mismatch(f"must be {shape.name(self)}, but is {_describe(value, self)}")
            mismatch.path += key
            raise mismatch

    def part(self, key: str | int, shape: Shape, value: Any) -> Any:
        try:
            return self.convert(shape, value)
        except Mismatch as mismatch:
            mismatch.path.insert(0, key)
            raise


class Shape(ABC):
    @abstractmethod
    def name(self, walk: Walk) -> str:
        """What an error calls it."""

    @abstractmethod
    def fits(self, value: Any, walk: Walk) -> bool:
        """Looks only at the value's surface."""

    def read(self, value: Any, walk: Walk) -> Any:
        return value

    def write(self, value: Any, walk: Walk) -> Any:
        return value


def convert(shape: Shape, value: Any, subject: str, *, is_reading: bool) -> Any:
    """`subject` is such as 'The input of "scan"'."""
    try:
        return Walk(is_reading).convert(shape, value)
    except Mismatch as mismatch:
        where = f" at {'.'.join(map(str, mismatch.path))}" if mismatch.path else ""
        raise Error("INVALID_PAYLOAD", f"{subject}{where} {mismatch}", {"path": mismatch.path}) from None
    except RecursionError:
        raise Error("INVALID_PAYLOAD", f"{subject} holds itself, or nests too deeply. Flatten it") from None


def _describe(value: Any, walk: Walk) -> str:
    if value is UNDEFINED:
        return "undefined"
    if value is None:
        return "null" if walk.is_reading else "None"
    if isinstance(value, BigInt):
        return "a bigint"
    if isinstance(value, (str, int, float)):
        return f"{value!r:.40}"
    if isinstance(value, Tagged):
        return f"of type {value.type}"
    part: Any = value
    size = f" with {len(part)} elements" if isinstance(value, (list, tuple)) else ""
    return f"of type {type(part).__name__}{size}"
