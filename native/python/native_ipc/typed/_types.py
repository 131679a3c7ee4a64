"""Annotations for what plain Python types leave unsaid. A type checker sees only the first argument of each."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Optional, TypeVar

K = TypeVar("K")
T = TypeVar("T")

if TYPE_CHECKING:
    View = memoryview[Any]
else:
    View = memoryview

Date = datetime
BigInt = Annotated[int, "bigint"]
Void = Annotated[None, "undefined"]

Maybe = Annotated[Optional[T], "maybe"]
"""`T | undefined`, with None for undefined."""

Map = Annotated[dict[K, T], "map"]

MapItems = Annotated[list[tuple[K, T]], "map items"]
"""A Map whose keys a dict cannot hold, or would not tell apart."""

SetItems = Annotated[list[T], "set items"]
"""A Set whose members a set cannot hold, or would not tell apart."""

Trailing = Annotated[T, "trailing"]
"""An element of a tuple that may be left out."""

Rest = Annotated[list[T], "rest"]
"""A tuple's `...T[]`."""

ArrayBuffer = Annotated[bytes, "ArrayBuffer"]
DataView = Annotated[bytes, "DataView"]
Uint8ClampedArray = Annotated[bytes, "Uint8ClampedArray"]
Int8Array = Annotated[View, "Int8Array"]
Int16Array = Annotated[View, "Int16Array"]
Uint16Array = Annotated[View, "Uint16Array"]
Int32Array = Annotated[View, "Int32Array"]
Uint32Array = Annotated[View, "Uint32Array"]
Float32Array = Annotated[View, "Float32Array"]
Float64Array = Annotated[View, "Float64Array"]
BigInt64Array = Annotated[View, "BigInt64Array"]
BigUint64Array = Annotated[View, "BigUint64Array"]
