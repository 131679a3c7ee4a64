"""Turns the parts of some JSON into what its annotations say that they are."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timezone
from typing import Any

from ._binary import from_bytes
from ._paths import split_path
from ._values import UNDEFINED, BigInt, Map, OrderedSet, Record, Tagged

# Where a part is: `container[key]`.
Place = tuple[Any, Any]

_NUMBERS = {text: float(text) for text in ("NaN", "Infinity", "-Infinity", "-0")}
_DATE = re.compile(r"([+-]\d{6}|\d{4})(-\d\d-\d\dT\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)")


def apply_annotations(json: Any, meta: Any, binary: bytes) -> Any:
    root: Place = ([json], 0)
    # Paths lead through the JSON as it was written, so all are followed before anything changes.
    annotated: list[tuple[Place, Any]] = []
    _gather(root, meta.get("values", {}), annotated)
    repeats = _find_repeats(root, meta.get("referentialEqualities", {}))

    def join_repeats() -> None:
        for (container, key), (home, home_key) in repeats:
            container[key] = home[home_key]

    ranges = _Ranges(binary)
    for (container, key), type in annotated:
        container[key] = ranges.read(container[key]) if type == ["custom", "binary"] else _read(type, container[key])
    join_repeats()

    # A set or a map may be inside itself, so each is in all its places before any is filled.
    fillings = [_make_native(place) for place, type in annotated if type in ("set", "map")]
    join_repeats()
    for fill in filter(None, fillings):
        fill()

    for (container, key), type in annotated:
        if type == "undefined" and isinstance(container, Record):
            del container[key]
            container.undefined = container.undefined or []
            container.undefined.append(key)
    return root[0][0]


def _gather(place: Place, tree: Any, found: list[tuple[Place, Any]]) -> None:
    is_annotated = isinstance(tree, list)
    for children in tree[1:] if is_annotated else [tree]:
        for path, child in children.items():
            _gather(_follow(place, path), child, found)
    if is_annotated:
        found.append((place, tree[0]))


def _find_repeats(root: Place, equalities: Any) -> list[tuple[Place, Place]]:
    """Each repeated place, with the one where its part is written in full."""
    of_root, *more = equalities if isinstance(equalities, list) else ((), equalities)
    groups = [(root, of_root), *((_follow(root, home), paths) for group in more for home, paths in group.items())]
    return [(_follow(root, path), home) for home, paths in groups for path in paths]


def _follow(place: Place, path: str) -> Place:
    for key in split_path(path):
        part = place[0][place[1]]
        if isinstance(part, dict) and key in part:
            place = (part, key)
        elif isinstance(part, list) and key.isdecimal() and int(key) < len(part):
            place = (part, int(key))
        else:
            raise ValueError(f"the JSON has nothing at {path!r}")
    return place


def _read(type: Any, json: Any) -> Any:
    if type in ("undefined", "shared") and json is None:
        return UNDEFINED if type == "undefined" else None
    if isinstance(json, str):
        if type == "bigint" and re.fullmatch(r"-?[0-9]+", json):
            return BigInt(json)
        if type == "number" and json in _NUMBERS:
            return _NUMBERS[json]
        if type == "Date" and (match := _DATE.fullmatch(json)):
            return _read_date(match)
        if type in ("regexp", "URL"):
            return Tagged(type, json)
    elif isinstance(json, list):
        if type == "set" or (type == "map" and all(isinstance(pair, list) and len(pair) == 2 for pair in json)):
            return Tagged(type, json)
    elif isinstance(json, dict) and (type == "Error" or type[0] == "class"):
        return Tagged(type, json)
    raise ValueError(f"a part is no {type!r:.60}, or that type is unknown")


def _read_date(match: re.Match[str]) -> datetime | Tagged:
    year, rest, fraction, zone = match.groups("")
    if len(year) > 4 or year == "0000":
        return Tagged("Date", match[0])
    # Before 3.11, fromisoformat reads only what isoformat writes.
    moment = datetime.fromisoformat(year + rest + zone.replace("Z", "+00:00"))
    try:
        return moment.replace(microsecond=int(fraction[:6].ljust(6, "0"))).astimezone(timezone.utc)
    except OverflowError:
        return Tagged("Date", match[0])


def _make_native(place: Place) -> Callable[[], object] | None:
    """Puts an empty set or Map in place of a Tagged one, if it can hold all the keys. Returns what fills it."""
    container, key = place
    tagged = container[key]
    # It is not Tagged if it was a copy, and has given way to the part at its home.
    if not isinstance(tagged, Tagged):
        return None
    members, is_set = tagged.value, tagged.type == "set"
    try:
        if len(set(members if is_set else (pair[0] for pair in members))) < len(members):
            return None
    except (TypeError, ValueError):
        return None
    native = container[key] = OrderedSet() if is_set else Map()
    if isinstance(native, OrderedSet):
        native.order = members
    return lambda: native.update(members)


class _Ranges:
    def __init__(self, binary: bytes) -> None:
        self._binary = binary
        self._seen: dict[tuple[str, int, int], bytes | memoryview] = {}
        self._used = 0

    def read(self, json: Any) -> bytes | memoryview:
        _, offset, length = key = (json["type"], json["offset"], json["length"])
        if not all(type(number) is int and number >= 0 for number in (offset, length)):
            raise ValueError("a range is not two whole numbers")
        if key not in self._seen:
            # Or a small message could ask for any amount of memory.
            self._used += length
            if max(self._used, offset + length) > len(self._binary):
                raise ValueError(f"the ranges do not fit in the {len(self._binary)} bytes of binary")
            self._seen[key] = from_bytes(json["type"], self._binary, offset, offset + length)
        return self._seen[key]
