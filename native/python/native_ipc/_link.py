"""Reads and writes frames on a carrier, within the app's limits."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ._carrier import READ_BYTES, Carrier
from ._decode import decode
from ._encode import encode
from ._error import Error, error_fields, print_error, to_error
from ._frames import HEAD, HEADER, RESULT_BIT, VERSION, Frame, Kind, Payload, Pieces, parse_body, write_head
from ._values import UNDEFINED

ENCRYPTION_OVERHEAD = 1024
# Below this, copying bytes costs less than another system call.
LARGE_BYTES = 1 << 17


class Encryption(NamedTuple):
    """Encrypts each body on its own. `decrypt` must raise for a body that was tampered with."""

    encrypt: Callable[[bytes], bytes]
    decrypt: Callable[[bytes], bytes]
    on_compromised: Callable[[], object] | None = None


class Link:
    def __init__(self, carrier: Carrier, encryption: Encryption | None) -> None:
        self.max_bytes = 64 << 20
        self.max_depth = 256
        self._carrier = carrier
        self._encryption = encryption
        self._writing = threading.Lock()
        self._is_writable = True
        self._posts: queue.SimpleQueue[Pieces | None] = queue.SimpleQueue()
        self._poster = threading.Thread(target=self._write_posts, name="native_ipc writer", daemon=True)
        self._poster.start()

    def take_welcome(self, frame: Frame) -> None:
        if frame.kind != Kind.WELCOME:
            raise Error("PROTOCOL", "The app sent no welcome. Is the endpoint's format 'typed'?")
        if frame.id != VERSION:
            raise Error("PROTOCOL", f"The app speaks version {frame.id}, and this helper version {VERSION}")
        try:
            welcome = self.decode(frame.payload)
            # Either may be Infinity.
            limits = [
                int(min(welcome[key], 0xFFFFFFFF - ENCRYPTION_OVERHEAD)) for key in ("maxMessageBytes", "maxDepth")
            ]
            if min(limits) < 1:
                raise ValueError
        except (Error, KeyError, OverflowError, TypeError, ValueError):
            raise Error("PROTOCOL", "The welcome's maxMessageBytes and maxDepth are not positive numbers") from None
        self.max_bytes, self.max_depth = limits

    def decode(self, payload: Payload) -> Any:
        return decode(payload, self.max_depth)

    def decode_error(self, payload: Payload) -> Error:
        # If its data cannot be read, the JSON alone still has the code and the message.
        for attempt in (payload, Payload(payload.json)):
            with contextlib.suppress(Error, KeyError, TypeError):
                fields = self.decode(attempt)
                return Error(str(fields["code"]), str(fields["message"]), fields.get("data", UNDEFINED))
        return Error("INVALID_PAYLOAD", "The app sent an error that cannot be read")

    def frame(self, kind: Kind, value: Any = UNDEFINED, *, handle: int = 0, id: int = 0, name: str = "") -> Pieces:
        """Raises if the value cannot cross. The frame may share the value's buffers until it has been written."""
        body: Pieces = [write_head(kind, id, name), *encode(value, self.max_depth)]
        size = sum(map(len, body))
        if size > self.max_bytes and kind != Kind.HELLO:
            raise self._too_large(f'The {kind.name.lower()} "{name}"' if name else f"The {kind.name.lower()}", size)
        return [HEADER.pack(handle, size), *body]

    def error_frame(self, kind: Kind, error: Error, handle: int = 0) -> Pieces:
        fields = error_fields(error)
        try:
            return self.frame(
                kind, fields if error.data is UNDEFINED else {**fields, "data": error.data}, handle=handle
            )
        except Error as cause:
            if error.data is not UNDEFINED:
                fields["message"] += f" (its data was left out: {cause.message})"
        while any(fields.values()):
            with contextlib.suppress(Error):
                return self.frame(kind, fields, handle=handle)
            longest = max(fields, key=lambda key: len(fields[key]))
            fields[longest] = fields[longest][: len(fields[longest]) // 2]
        return self.frame(kind, handle=handle)

    def write(self, frame: Pieces) -> bool:
        """Returns once the system has the whole frame, so that no exit can lose it. False if the app has gone."""
        if self._encryption:
            try:
                body = bytes(self._encryption.encrypt(b"".join(frame[1:])))
            except Exception as thrown:
                # Not even the error could be sent.
                print_error(to_error(thrown))
                self._stop_writing()
                return False
            frame = [HEADER.pack(HEADER.unpack(frame[0])[0], len(body)), body]
        with self._writing:
            if not self._is_writable:
                return False
            # If anything interrupts it, such as Ctrl-C, no frame may follow this half of one.
            self._is_writable = False
            with contextlib.suppress(OSError):
                self._write_pieces(frame)
                self._is_writable = True
            return self._is_writable

    def post(self, frame: Pieces) -> None:
        """Writes on another thread. The thread that reads must never wait for the app to read."""
        self._posts.put(frame)

    def end(self) -> None:
        self._posts.put(None)
        self._poster.join()
        self._stop_writing()

    def _stop_writing(self) -> None:
        with self._writing, contextlib.suppress(OSError):
            self._is_writable = False
            self._carrier.end()

    def _write_posts(self) -> None:
        for frame in iter(self._posts.get, None):
            self.write(frame)

    def _write_pieces(self, pieces: Pieces) -> None:
        small: Pieces = []
        for piece in pieces:
            if len(piece) < LARGE_BYTES:
                small.append(piece)
            else:
                self._write_all(b"".join(small))
                self._write_all(piece)
                small.clear()
        self._write_all(b"".join(small))

    def _write_all(self, data: bytes | memoryview) -> None:
        while data:
            written = self._carrier.write(data)
            data = memoryview(data)[written:]

    def read(self, on_large_result: Callable[[int, Error], object]) -> Frame:
        """Raises EOFError or OSError at the end, and an Error for a frame that ends the connection."""
        while True:
            handle, size = HEADER.unpack(self._read(HEADER.size))
            if size > self.max_bytes + (ENCRYPTION_OVERHEAD if self._encryption else 0):
                unread = size
            elif self._encryption:
                body = self._decrypt(self._read(size), self._encryption)
                unread, size = 0, len(body)
                if size <= self.max_bytes:
                    return parse_body(handle, body)
            else:
                return self._read_large(handle, size) if size > LARGE_BYTES else parse_body(handle, self._read(size))
            if handle < RESULT_BIT:
                raise self._too_large("A frame from the app", size)
            on_large_result(handle - RESULT_BIT, self._too_large("The result", size))
            while unread:
                unread -= len(self._read(min(unread, READ_BYTES)))

    def read_to_end(self) -> None:
        """To close a socket with input unread would reset it, and the app could lose what was written last."""
        with contextlib.suppress(OSError), self._carrier.reader as reader:
            while reader.read1(READ_BYTES):
                pass

    def _read(self, size: int) -> bytes:
        data = self._carrier.reader.read(size)
        if len(data) < size:
            raise EOFError
        return data

    def _read_large(self, handle: int, size: int) -> Frame:
        """Reads the binary part on its own, so that a handler can get those very bytes."""
        head = self._read(HEAD.size)
        head += self._read(HEAD.unpack(head)[1])
        left = size - len(head)
        parts: list[bytes] = []
        for _ in ("json", "annotations"):
            chunks: list[bytes] = []
            end = -1
            while left and end < 0:
                ahead = self._carrier.reader.peek(1)[:left]
                end = ahead.find(0)
                chunks.append(self._read(end if end >= 0 else len(ahead) or 1))
                left -= len(chunks[-1]) + len(self._read(1 if end >= 0 else 0))
            parts.append(b"".join(chunks))
        return parse_body(handle, head, *parts, self._read(left))

    def _decrypt(self, body: bytes, encryption: Encryption) -> bytes:
        try:
            return bytes(encryption.decrypt(body))
        except Exception:
            if encryption.on_compromised:
                encryption.on_compromised()
            message = "A frame from the app cannot be decrypted: the key is wrong, or it was tampered with"
            raise Error("PROTOCOL", message) from None

    def _too_large(self, what: str, size: int) -> Error:
        message = f"{what} has {size} bytes, and the limit is {self.max_bytes}. Stream it, or raise maxMessageBytes"
        return Error("TOO_LARGE", message)
