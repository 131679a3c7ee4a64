"""Buffers in Python, and typed arrays in JavaScript."""

from __future__ import annotations

import array
import struct
from typing import Any

from ._error import Refusal
from ._values import Binary

# The format of each typed array's items. The rest are plain bytes.
FORMATS = {
    "Int8Array": "b",
    "Int16Array": "h",
    "Uint16Array": "H",
    "Int32Array": "i",
    "Uint32Array": "I",
    "BigInt64Array": "q",
    "BigUint64Array": "Q",
    "Float32Array": "f",
    "Float64Array": "d",
}
BYTE_TYPES = ("Uint8Array", "Uint8ClampedArray", "ArrayBuffer", "DataView")

# By kind and size, since the size of a C long depends on the system.
_KINDS = {code: kind for kind, codes in (("int", "bhilqn"), ("uint", "BHILQN"), ("float", "fd")) for code in codes}
_TYPES = {(_KINDS[code], struct.calcsize(code)): type for type, code in FORMATS.items()}


def to_scalar(view: memoryview) -> Any:
    """The number in a buffer of no dimensions, such as a NumPy scalar."""
    try:
        return struct.unpack(view.format, view.tobytes())[0]
    except struct.error:
        raise Refusal(f'a scalar of the format "{view.format}"') from None


def to_bytes(value: object, view: memoryview) -> tuple[str, bytes | memoryview]:
    """A buffer's JavaScript type and its bytes, which are copied only if they are scattered or big-endian."""
    code = view.format.lstrip("@=<>!")
    if code == "O" or code.endswith("w"):
        raise Refusal("an array of objects or strings", "Convert it with tolist()")
    type = value.type if isinstance(value, Binary) else _TYPES.get((_KINDS.get(code, ""), view.itemsize), "Uint8Array")
    check_size(type, view.nbytes)
    if view.format[0] in ">!" and type in FORMATS:
        swapped = array.array(FORMATS[type], view.tobytes())
        swapped.byteswap()
        view = memoryview(swapped)
    return type, view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


def from_bytes(type: str, part: bytes, start: int, end: int) -> bytes | memoryview:
    check_size(type, end - start)
    if type == "Uint8Array":
        # A slice of the whole is the same object, and no copy.
        return part[start:end]
    view: Any = memoryview(part)[start:end]
    return view.cast(FORMATS[type]) if type in FORMATS else Binary(view, type)


def check_size(type: str, size: int) -> None:
    if type not in BYTE_TYPES and (type not in FORMATS or size % struct.calcsize(FORMATS[type])):
        raise Refusal(f"{size} bytes as the binary type {type!r}")
