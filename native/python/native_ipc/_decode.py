"""Reads a value from its JSON, annotations and binary."""

from __future__ import annotations

import json
import math
from typing import Any, NoReturn

from ._annotations import apply_annotations
from ._error import Error
from ._frames import Payload
from ._values import UNDEFINED, Record


def decode(payload: Payload, max_depth: int) -> Any:
    if not payload.size:
        return UNDEFINED
    value = _read_json(payload.json, max_depth, _RECORDS if b'"undefined"' in payload.annotations else _DICTS)
    if not payload.annotations.strip():
        return value
    try:
        return apply_annotations(value, _read_json(payload.annotations, max_depth * 2 + 4, _DICTS), payload.binary)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as cause:
        raise Error("INVALID_PAYLOAD", f"Cannot apply the value's annotations: {cause}") from None


def _read_json(text: bytes, max_depth: int, decoder: json.JSONDecoder) -> Any:
    try:
        value = decoder.decode(text.decode().removeprefix("\ufeff"))
    except RecursionError:
        raise Error("INVALID_PAYLOAD", "The value nests deeper than Python can read. Flatten it") from None
    except ValueError as cause:
        raise Error("INVALID_PAYLOAD", f"The payload is not JSON: {cause}") from None
    if text.count(b"[") + text.count(b"{") > max_depth:
        _check_depth(value, max_depth)
    return value


def _check_depth(value: Any, max_depth: int) -> None:
    level = [value]
    for _ in range(max_depth + 1):
        containers = [part for part in level if isinstance(part, (list, dict))]
        if not containers:
            return
        level = [member for part in containers for member in (part.values() if isinstance(part, dict) else part)]
    raise Error("INVALID_PAYLOAD", f"The value nests deeper than {max_depth} levels. Flatten it, or raise maxDepth")


def _read_float(text: str) -> float:
    number = float(text)
    if math.isinf(number):
        raise ValueError(f"{text:.40} is too large for a double")
    return number


def _refuse_word(word: str) -> NoReturn:
    raise ValueError(f"{word} needs an annotation")


_DICTS = json.JSONDecoder(parse_float=_read_float, parse_constant=_refuse_word)
_RECORDS = json.JSONDecoder(parse_float=_read_float, parse_constant=_refuse_word, object_hook=Record)
