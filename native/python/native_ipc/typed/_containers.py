"""Shapes that have parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from functools import cached_property
from typing import Any, NamedTuple

from .._values import UNDEFINED, Map, OrderedSet, Record, Tagged
from ._shape import Mismatch, Shape, Walk


class SetList(list[Any]):
    """A list that came from a Set, and in a union goes back as one."""


class MapList(list[Any]):
    """A list that came from a Map."""


def _is_object(value: Any) -> bool:
    return isinstance(value, dict) and not isinstance(value, Map)


def _members_of(record: Any) -> dict[str, Any]:
    return {**record, **dict.fromkeys((isinstance(record, Record) and record.undefined) or (), UNDEFINED)}


def _each(shape: Shape, items: Iterable[Any], walk: Walk, first: int = 0) -> list[Any]:
    return [walk.part(index, shape, item) for index, item in enumerate(items, first)]


def _refuse_repeats(keys: Iterable[Any]) -> None:
    """JavaScript would keep one of two equal keys. Objects, Dates and binary are never equal there."""
    seen: set[tuple[type, str]] = set()
    for index, key in enumerate(keys):
        plain = float(key) + 0.0 if type(key) in (int, float) else key
        if plain is None or plain is UNDEFINED or isinstance(plain, (str, int, float)):
            if (type(plain), repr(plain)) in seen:
                mismatch = Mismatch("repeats an earlier key")
                mismatch.path.append(index)
                raise mismatch
            seen.add((type(plain), repr(plain)))


class ListShape(Shape):
    def __init__(self, item: Shape) -> None:
        self._item = item

    def name(self, walk: Walk) -> str:
        return "an array" if walk.is_reading else "a list"

    def fits(self, value: Any, walk: Walk) -> bool:
        return isinstance(value, list)

    def read(self, value: Any, walk: Walk) -> Any:
        walk.liberties += type(value) is not list
        return _each(self._item, value, walk)

    write = read


class RecordShape(Shape):
    def __init__(self, item: Shape) -> None:
        self._item = item

    def name(self, walk: Walk) -> str:
        return "an object" if walk.is_reading else "a dict"

    def fits(self, value: Any, walk: Walk) -> bool:
        return _is_object(value) if walk.is_reading else isinstance(value, Mapping)

    def read(self, value: Any, walk: Walk) -> Any:
        walk.liberties += isinstance(value, Map)
        return {key: walk.part(key, self._item, item) for key, item in _members_of(value).items()}

    write = read


class SetShape(Shape):
    def __init__(self, item: Shape, *, as_list: bool) -> None:
        self._item = item
        self._as_list = as_list

    def name(self, walk: Walk) -> str:
        return "a Set" if walk.is_reading else "a list" if self._as_list else "a set"

    def fits(self, value: Any, walk: Walk) -> bool:
        if walk.is_reading:
            return isinstance(value, Set) or (isinstance(value, Tagged) and value.type == "set")
        return isinstance(value, list if self._as_list else Set)

    def read(self, value: Any, walk: Walk) -> Any:
        items = _each(self._item, value.value if isinstance(value, Tagged) else value, walk)
        if self._as_list:
            return SetList(items)
        members = OrderedSet(items)
        members.order = items
        return members

    def write(self, value: Any, walk: Walk) -> Any:
        walk.liberties += self._as_list and not isinstance(value, SetList)
        items = _each(self._item, value, walk)
        _refuse_repeats(items)
        return Tagged("set", items)


class MapShape(Shape):
    def __init__(self, key: Shape, item: Shape, *, as_list: bool) -> None:
        self._entry = TupleShape([key, item], 2, None)
        self._as_list = as_list

    def name(self, walk: Walk) -> str:
        return "a Map" if walk.is_reading else "a list of pairs" if self._as_list else "a dict"

    def fits(self, value: Any, walk: Walk) -> bool:
        if walk.is_reading:
            return isinstance(value, Map) or (isinstance(value, Tagged) and value.type == "map")
        return isinstance(value, list if self._as_list else Mapping)

    def read(self, value: Any, walk: Walk) -> Any:
        entries = _each(self._entry, map(list, value.value if isinstance(value, Tagged) else value.items()), walk)
        return MapList(entries) if self._as_list else Map(entries)

    def write(self, value: Any, walk: Walk) -> Any:
        walk.liberties += type(value) not in (Map, MapList)
        entries = _each(self._entry, value if self._as_list else value.items(), walk)
        _refuse_repeats(key for key, _ in entries)
        return Tagged("map", entries)


class TupleShape(Shape):
    """In Python it has all its places, and the `rest` is a list in one more."""

    def __init__(self, places: list[Shape], required: int, rest: Shape | None) -> None:
        self._places = places
        self._required = required
        self._rest = rest

    def name(self, walk: Walk) -> str:
        if not walk.is_reading:
            return f"a tuple of {len(self._places)}" + (" and a list" if self._rest else "")
        more = "" if self._required == len(self._places) else f" to {len(self._places)}"
        return f"an array of {self._required}{' or more' if self._rest else more}"

    def fits(self, value: Any, walk: Walk) -> bool:
        if not issubclass(value.__class__, list if walk.is_reading else tuple):
            return False
        extra = len(value) - len(self._places)
        if walk.is_reading:
            return len(value) >= self._required and (extra <= 0 or self._rest is not None)
        return extra == 1 and isinstance(value[-1], list) if self._rest else extra == 0

    def read(self, value: Any, walk: Walk) -> Any:
        count = len(self._places)
        items = self._convert([*value[:count], *[UNDEFINED] * (count - len(value))], walk)
        return (*items, _each(self._rest, value[count:], walk, count)) if self._rest else tuple(items)

    def write(self, value: Any, walk: Walk) -> Any:
        items = self._convert(value, walk)
        if self._rest and value[-1]:
            return items + _each(self._rest, value[-1], walk, len(items))
        while len(items) > self._required and items[-1] is UNDEFINED:
            items.pop()
        return items

    def _convert(self, items: Iterable[Any], walk: Walk) -> list[Any]:
        return [walk.part(index, shape, item) for index, (shape, item) in enumerate(zip(self._places, items))]


class UnionShape(Shape):
    def __init__(self, members: list[Shape]) -> None:
        self._members = members

    def name(self, walk: Walk) -> str:
        return " or ".join(member.name(walk) for member in self._members)

    def fits(self, value: Any, walk: Walk) -> bool:
        return any(member.fits(value, walk) for member in self._members)

    def read(self, value: Any, walk: Walk) -> Any:
        key = id(self), id(value)
        members = [walk.winners[key][0]] if key in walk.winners else [m for m in self._members if m.fits(value, walk)]
        if len(members) == 1:
            return walk.convert(members[0], value)

        before = walk.liberties
        results: list[tuple[int, Shape, Any]] = []
        mismatches: list[tuple[Shape, Mismatch]] = []
        for member in members:
            walk.liberties = 0
            try:
                result = walk.convert(member, value)
            except Mismatch as mismatch:
                mismatches.append((member, mismatch))
                continue
            results.append((walk.liberties, member, result))
            if walk.liberties == 0:
                break
        if not results:
            winner, furthest = max(mismatches, key=lambda failure: len(failure[1].path))
            walk.winners[key] = winner, value
            raise furthest
        liberties, winner, result = min(results, key=lambda success: success[0])
        walk.winners[key] = winner, value
        walk.liberties = before + liberties
        return result

    write = read


class Field(NamedTuple):
    attribute: str
    key: str
    shape: Shape
    is_optional: bool
    is_tag: bool


class StructShape(Shape):
    def __init__(self, kind: type, find_fields: Callable[[], list[Field]]) -> None:
        self._kind = kind
        self._find_fields = find_fields

    @cached_property
    def _fields(self) -> list[Field]:
        """Found at first use, since a class may hold itself."""
        return self._find_fields()

    def name(self, walk: Walk) -> str:
        tags = (f" with {field.key} {field.shape.name(walk)}" for field in self._fields if field.is_tag)
        return "an object" + "".join(tags) if walk.is_reading else f"of type {self._kind.__name__}"

    def fits(self, value: Any, walk: Walk) -> bool:
        if not walk.is_reading:
            return isinstance(value, self._kind)
        tags = (field for field in self._fields if field.is_tag)
        return _is_object(value) and all(tag.shape.fits(value.get(tag.key, UNDEFINED), walk) for tag in tags)

    def read(self, value: Any, walk: Walk) -> Any:
        parts = [(field, value.get(field.key, UNDEFINED)) for field in self._fields]
        # Every surface first, so that a union gives up on the wrong class before it goes deep.
        for field, part in parts:
            walk.require(field.shape, part, field.key)
        walk.liberties += len(_members_of(value).keys() - {field.key for field in self._fields})
        return self._kind(**{field.attribute: walk.part(field.key, field.shape, part) for field, part in parts})

    def write(self, value: Any, walk: Walk) -> Any:
        parts = ((field, walk.part(field.key, field.shape, getattr(value, field.attribute))) for field in self._fields)
        return {field.key: part for field, part in parts if not (field.is_optional and part is UNDEFINED)}
