"""The paths in annotations: keys and indexes, joined by dots."""

from __future__ import annotations

import re
from collections.abc import Iterable

# JavaScript must not take these for its own, so a path has a backslash in front of them.
RESERVED = ("__proto__", "constructor", "prototype")

_STEP = re.compile(r"((?:[^.\\]|\\[.\\])*|\\(?:__proto__|constructor|prototype))(\.|\Z)")


def join_path(keys: Iterable[str | int]) -> str:
    steps = (f"\\{key}" if key in RESERVED else str(key).replace("\\", "\\\\").replace(".", "\\.") for key in keys)
    return ".".join(steps)


def split_path(path: str) -> list[str]:
    steps = _split_escaped(path) if "\\" in path else path.split(".")
    if any(step in RESERVED for step in steps):
        raise ValueError(f"the path {path!r} holds a reserved key")
    return [re.sub(r"\\(.)", r"\1", step) if "\\" in step else step for step in steps]


def _split_escaped(path: str) -> list[str]:
    steps: list[str] = []
    position = 0
    while match := _STEP.match(path, position):
        steps.append(match[1])
        position = match.end()
        if not match[2]:
            return steps
    raise ValueError(f"the path {path!r} holds a stray backslash")
