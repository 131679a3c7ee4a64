"""The layout of frames and typed bodies."""

from __future__ import annotations

import enum
import struct
from typing import NamedTuple, Union

from ._error import Error

VERSION = 1
RESULT_BIT = 0x80000000
WINDOW_ITEMS = 64
WINDOW_BYTES = 1 << 20

HEADER = struct.Struct("<II")
HEAD = struct.Struct("<BxHI")

# An encoded value. Large buffers stay pieces of their own, so that nothing copies them.
Pieces = list[Union[bytes, memoryview]]


class Kind(enum.IntEnum):
    HELLO = 1
    WELCOME = 2
    REFUSE = 3
    EVENT = 4
    CALL = 5
    STREAM = 6
    RESULT = 7
    ERROR = 8
    CANCEL = 9
    ITEM = 10
    ACK = 11
    PING = 12
    PONG = 13


class Payload(NamedTuple):
    """A value that has arrived, and has not been decoded."""

    json: bytes
    annotations: bytes = b""
    binary: bytes = b""

    @property
    def size(self) -> int:
        return len(self.json) + len(self.annotations) + len(self.binary)


class Frame(NamedTuple):
    kind: int
    # The promise ID, wherever this kind has it; in a welcome, the version.
    id: int
    name: str
    payload: Payload


def parse_body(handle: int, body: bytes, *later_parts: bytes) -> Frame:
    """`later_parts` are the parts of the value that have been cut from `body` already."""
    if len(body) < HEAD.size:
        raise _untyped(f"A body has only {len(body)} bytes")
    kind, name_size, id = HEAD.unpack_from(body)
    name_end = HEAD.size + name_size
    if name_end > len(body):
        raise _untyped("A name is longer than its body")
    is_call, is_result = kind in (Kind.CALL, Kind.STREAM), kind in (Kind.RESULT, Kind.ERROR)
    if kind == 0 or is_call != (0 < handle < RESULT_BIT) or is_result != (handle >= RESULT_BIT):
        raise _untyped(f"A body of kind {kind} came in a frame with the handle {handle}")
    try:
        name = body[HEAD.size : name_end].decode()
    except UnicodeError:
        raise _untyped("A name is not UTF-8") from None
    payload = Payload(*(later_parts or body[name_end:].split(b"\0", 2)))
    return Frame(kind, handle & ~RESULT_BIT if handle else id, name, payload)


def write_head(kind: Kind, id: int, name: str) -> bytes:
    try:
        encoded = name.encode()
        return HEAD.pack(kind, len(encoded), id) + encoded
    except (AttributeError, UnicodeError, struct.error):
        message = f"A name must be a string of at most 65,535 bytes of UTF-8, not {name!r:.80}"
        raise Error("INVALID_PAYLOAD", message) from None


def _untyped(problem: str) -> Error:
    return Error("PROTOCOL", f"{problem}. Is the endpoint's format 'typed', with the same encryption on both sides?")
