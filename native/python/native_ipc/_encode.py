"""Writes a value as JSON, annotations and binary. What would not arrive unchanged is refused, with its path."""

from __future__ import annotations

import dataclasses
import enum
import json
import math
from collections import deque
from collections.abc import Mapping, Set
from datetime import datetime, timezone
from typing import Any, NamedTuple, Union

from ._binary import to_bytes, to_scalar
from ._error import Error, Refusal, describe
from ._frames import Pieces
from ._paths import join_path
from ._values import UNDEFINED, BigInt, Map, Record, Tagged

MAX_SAFE_INTEGER = 2**53 - 1

Path = tuple[Union[str, int], ...]

_dumps = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode


def encode(value: Any, max_depth: int) -> Pieces:
    if value is UNDEFINED:
        return []
    return [_to_json(value)] if _is_json(value) else _Encoder(max_depth).encode(value)


def _is_json(value: object) -> bool:
    """Whether it is a leaf that JSON says exactly."""
    if type(value) is int:
        return -MAX_SAFE_INTEGER <= value <= MAX_SAFE_INTEGER
    if type(value) is float:
        return math.isfinite(value) and (value != 0 or math.copysign(1, value) > 0)
    return type(value) is str or value is None or type(value) is bool


def _to_json(value: Any) -> bytes:
    # Only half of a surrogate pair is not UTF-8, and Python's escape for it is JSON's too.
    return _dumps(value).encode(errors="backslashreplace")


class _Place(NamedTuple):
    path: Path
    # The annotation of the nearest annotated part around it, and the length of that part's path.
    outer: list[Any] | None
    outer_length: int


class _Encoder:
    """Goes level by level, so a part that is in several places is written at the one nearest the root."""

    def __init__(self, max_depth: int) -> None:
        self._max_depth = max_depth
        self._meta: dict[str, Any] = {}
        self._binary: Pieces = []
        self._binary_size = 0
        # Containers of the JSON, whose members are still Python's.
        self._unfinished: deque[tuple[Any, _Place]] = deque()
        # By id. Holding the part keeps its id from being used again.
        self._homes: dict[int, tuple[Path, object]] = {}
        self._repeats: dict[Path, list[str]] = {}

    def encode(self, value: Any) -> Pieces:
        root = self._convert_or_refuse(value, _Place((), None, 0))
        while self._unfinished:
            container, (path, outer, outer_length) = self._unfinished.popleft()
            for key, member in container.items() if isinstance(container, dict) else enumerate(container):
                if not _is_json(member):
                    container[key] = self._convert_or_refuse(member, _Place((*path, key), outer, outer_length))
        try:
            text = _to_json(root)
        except RecursionError:
            raise Error("INVALID_PAYLOAD", "The value nests deeper than Python can write. Flatten it") from None
        if self._repeats:
            of_root = self._repeats.pop((), None)
            groups = {join_path(home): paths for home, paths in self._repeats.items()}
            self._meta["referentialEqualities"] = groups if not of_root else [of_root, groups] if groups else [of_root]
        if not self._meta:
            return [text]
        return [text, b"\0" + _to_json({**self._meta, "v": 1}), *([b"\0", *self._binary] if self._binary else [])]

    def _convert_or_refuse(self, value: Any, place: _Place) -> Any:
        try:
            return self._convert(value, place)
        except Exception as thrown:
            what, *advice = thrown.args if isinstance(thrown, Refusal) else [f"a value ({describe(thrown)})"]
            where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place.path)
            message = ". ".join([f"Cannot send {what} at payload{where}", *advice])
            raise Error("INVALID_PAYLOAD", message, {"path": list(place.path)}) from None

    def _convert(self, value: Any, place: _Place) -> Any:
        if value is UNDEFINED:
            self._annotate("undefined", place)
            return None
        if isinstance(value, enum.Enum):
            return self._convert(value.value, place)
        if isinstance(value, (str, bool)) or value is None:
            return value
        if isinstance(value, (int, float)):
            return self._number(value, place)
        if isinstance(value, datetime):
            if value.utcoffset() is None:
                raise Refusal("a datetime with no time zone", "Call astimezone() on it, if it is local time")
            self._annotate("Date", place)
            return value.astimezone(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if isinstance(value, Tagged) and isinstance(value.value, str):
            self._annotate(value.type, place)
            return value.value
        if isinstance(value, (list, tuple, Mapping, Set)) or dataclasses.is_dataclass(type(value)):
            return None if self._is_repeat(value, place) else self._container(value, place)
        return self._buffer(value, place)

    def _number(self, value: int | float, place: _Place) -> Any:
        plain = int(value) if isinstance(value, int) else float(value)
        if _is_json(plain) and not isinstance(value, BigInt):
            return plain
        self._annotate("bigint" if isinstance(plain, int) else "number", place)
        return _dumps(plain).removesuffix(".0")

    def _is_repeat(self, value: Any, place: _Place) -> bool:
        # Python shares equal constants as it likes, so to be the same one means nothing.
        if type(value) in (tuple, frozenset):
            return False
        home, _ = self._homes.setdefault(id(value), (place.path, value))
        if home is not place.path:
            self._repeats.setdefault(home, []).append(join_path(place.path))
        return home is not place.path

    def _container(self, value: Any, place: _Place) -> Any:
        self._check_depth(place)
        type, container = _take_apart(value)
        if type:
            place = _Place(place.path, self._annotate(type, place), len(place.path))
        self._unfinished.append((container, place))
        return container

    def _buffer(self, value: Any, place: _Place) -> Any:
        try:
            view = memoryview(value)
        except TypeError:
            advice = "Convert it to a dict, a list, a string, a number or bytes"
            raise Refusal(f"an instance of {value.__class__.__qualname__}", advice) from None
        if view.ndim == 0:
            return self._convert(to_scalar(view), place)
        # Python shares its empty and one-byte `bytes`.
        if view.nbytes > 1 and self._is_repeat(value, place):
            return None
        self._check_depth(place)
        type, data = to_bytes(value, view)
        self._annotate(["custom", "binary"], place)
        self._binary.append(data)
        self._binary_size += len(data)
        return {"type": type, "offset": self._binary_size - len(data), "length": len(data)}

    def _check_depth(self, place: _Place) -> None:
        if len(place.path) >= self._max_depth:
            raise Refusal(f"a value that nests deeper than {self._max_depth} levels", "Flatten it, or raise maxDepth")

    def _annotate(self, type: str | list[str], place: _Place) -> list[Any]:
        tree: list[Any] = [type]
        if not place.path:
            self._meta["values"] = tree
        elif place.outer is None:
            self._meta.setdefault("values", {})[join_path(place.path)] = tree
        else:
            if len(place.outer) == 1:
                place.outer.append({})
            place.outer[1][join_path(place.path[place.outer_length :])] = tree
        return tree


def _take_apart(value: Any) -> tuple[str | list[str] | None, list[Any] | dict[str, Any]]:
    """A container's annotation, if it needs one, and a new list or dict of its members."""
    if isinstance(value, Tagged):
        return value.type, _take_apart(value.value)[1]
    if isinstance(value, (list, tuple)):
        return None, list(value)
    if isinstance(value, Set):
        return "set", list(value)
    if isinstance(value, Map):
        return "map", list(value.items())
    if not isinstance(value, Mapping):
        return None, {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    for key in value:
        if not isinstance(key, str):
            raise Refusal(f"a dict with the key {key!r:.40}", "Use strings as keys, or wrap it in native_ipc.Map")
    # A key may be an Enum, whose own text is not its value.
    members: dict[str, Any] = {str.__str__(key): member for key, member in value.items()}
    for key in (isinstance(value, Record) and value.undefined) or ():
        members.setdefault(key, UNDEFINED)
    return None, members
