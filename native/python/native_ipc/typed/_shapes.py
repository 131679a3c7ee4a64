"""Finds the shape of an annotation in a generated module."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from datetime import datetime
from enum import EnumMeta
from functools import cache, cached_property
from typing import Annotated, Any, ForwardRef, Literal, Union, get_args, get_origin

from .._values import UNDEFINED
from ._containers import Field, ListShape, MapShape, RecordShape, SetShape, StructShape, TupleShape, UnionShape
from ._scalars import Big, Buffer, Instance, Integer, Literals, Number, Time
from ._shape import Shape, Walk

_NoneType = type(None)
_NULL = Literals((None, None))
_VOID = Literals((UNDEFINED, None))
_SCALARS: dict[Any, Shape] = {
    None: _NULL,
    _NoneType: _NULL,
    object: Instance(object, "any value"),
    bool: Instance(bool, "a boolean"),
    str: Instance(str, "a string"),
    float: Number(),
    int: Integer(),
    bytes: Buffer("Uint8Array"),
    datetime: Time(),
}


def shape_of(hint: Any, module: str) -> Shape:
    origin, args = get_origin(hint), get_args(hint)
    if isinstance(hint, (str, ForwardRef)):
        return _quoted(hint if isinstance(hint, str) else hint.__forward_arg__, module)
    if origin is Annotated:
        return _annotated(hint, module)
    if origin is Literal:
        return Literals(*((value, value) for value in args))
    if origin is Union:
        return UnionShape([shape_of(member, module) for member in args])
    if origin is list:
        return ListShape(shape_of(args[0], module))
    if origin is set:
        return SetShape(shape_of(args[0], module), as_list=False)
    if origin is dict:
        return RecordShape(shape_of(args[1], module))
    if origin is tuple:
        return _tuple([place for place in args if place != ()], module)
    return _SCALARS.get(hint) or _declared(hint)


def _annotated(hint: Any, module: str) -> Shape:
    # Python joins an Annotated and the one directly inside it, so the outer mark is the last.
    base, *marks = get_args(hint)
    mark, args = marks[-2 if marks[-1] == "trailing" and len(marks) > 1 else -1], get_args(base)
    if mark == "trailing":
        return shape_of(base, module)
    if mark == "undefined":
        return _VOID
    if mark == "bigint":
        return Big()
    if mark == "maybe":
        return UnionShape([_VOID, *(shape_of(member, module) for member in args if member is not _NoneType)])
    if mark == "set items":
        return SetShape(shape_of(args[0], module), as_list=True)
    if mark in ("map", "map items"):
        key, item = args if mark == "map" else get_args(args[0])
        return MapShape(shape_of(key, module), shape_of(item, module), as_list=mark != "map")
    return Buffer(mark)


def _tuple(places: list[Any], module: str) -> Shape:
    marks = [get_args(place)[-1] if get_origin(place) is Annotated else "" for place in places]
    rest = shape_of(get_args(get_args(places.pop())[0])[0], module) if "rest" in marks else None
    return TupleShape([shape_of(place, module) for place in places], len(places) - marks.count("trailing"), rest)


@cache
def _declared(kind: Any) -> Shape:
    if isinstance(kind, EnumMeta):
        members: Any = kind
        return Literals(*((_value_of(member), member) for member in members))
    return StructShape(kind, lambda: [_field(kind, field) for field in dataclasses.fields(kind)])


def _value_of(member: Any) -> Any:
    # A boolean is in a list, or Enum would take True for 1.
    return member if member is UNDEFINED else member.value[0] if member.value in ([True], [False]) else member.value


def _field(kind: type, field: dataclasses.Field[Any]) -> Field:
    is_optional = field.default is None or field.default is UNDEFINED
    is_tag = not is_optional and field.default is not dataclasses.MISSING
    shape = Literals((field.default, field.default)) if is_tag else shape_of(field.type, kind.__module__)
    return Field(field.name, getattr(kind, "__keys__", {}).get(field.name, field.name), shape, is_optional, is_tag)


@cache
def _quoted(annotation: str, module: str) -> Shape:
    # As typing.get_type_hints does, but that unfolds an alias which holds itself, and differently in each Python.
    return _Later(lambda: shape_of(eval(annotation, vars(sys.modules[module])), module))


class _Later(Shape):
    """An annotation in quotes. It is read at first use, since its type may hold itself."""

    def __init__(self, find: Callable[[], Shape]) -> None:
        self._find = find

    @cached_property
    def _shape(self) -> Shape:
        return self._find()

    def name(self, walk: Walk) -> str:
        return self._shape.name(walk)

    def fits(self, value: Any, walk: Walk) -> bool:
        return self._shape.fits(value, walk)

    def read(self, value: Any, walk: Walk) -> Any:
        return self._shape.read(value, walk)

    def write(self, value: Any, walk: Walk) -> Any:
        return self._shape.write(value, walk)
