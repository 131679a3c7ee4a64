"""What stands for the JavaScript values that Python has no type for."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Final, Literal, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Undefined(enum.Enum):
    """The type of `UNDEFINED`."""

    UNDEFINED = "undefined"

    def __bool__(self) -> Literal[False]:
        return False

    def __repr__(self) -> str:
        return "UNDEFINED"

    __str__ = __repr__


UNDEFINED: Final = Undefined.UNDEFINED


class BigInt(int):
    """An integer that is a BigInt in JavaScript, however small it is."""


class Map(dict[K, V]):
    """A dict that is a Map in JavaScript, so its keys need not be strings."""


class Binary(bytes):
    """Bytes that have the named JavaScript type, such as "ArrayBuffer"."""

    type: str

    def __new__(cls, data: Any, type: str = "ArrayBuffer") -> Binary:
        self = super().__new__(cls, memoryview(data))
        self.type = type
        return self


@dataclass
class Tagged:
    """A value as the wire describes it, such as `Tagged("URL", "https://example.com/")`."""

    type: str | list[str]
    value: Any


class Record(dict[str, Any]):
    """An object without its undefined members, so that `get` gives its default. Sending it puts them back."""

    undefined: list[str] | None = None


class OrderedSet(set[Any]):
    """A set that iterates as the Set did that it came from, with any later members last."""

    order: Iterable[Any] = ()

    def __iter__(self) -> Iterator[Any]:
        members = {member: member for member in super().__iter__()}
        first = [members.pop(member) for member in self.order if member in members]
        return iter([*first, *members])

    def __repr__(self) -> str:
        return repr(set(self))
