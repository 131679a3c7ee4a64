"""Moves bytes to and from the app: on stdio, a pipe or TCP."""

from __future__ import annotations

import contextlib
import io
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from ._error import Error

READ_BYTES = 1 << 16
CONNECT_SECONDS = 5.0


class Address(NamedTuple):
    transport: str
    endpoint: str
    token: str
    # Whether the app started this process, and so was listening before it.
    is_from_app: bool


class Carrier(NamedTuple):
    reader: io.BufferedReader
    # May take only some of the bytes, and says how many.
    write: Callable[[bytes | memoryview], int]
    # Tells the app that nothing more will be written. Reading goes on.
    end: Callable[[], None]


def find_address(endpoint: str | None, transport: str | None, token: str | None) -> Address:
    if endpoint:
        return Address(transport or "pipe", endpoint, token or "", False)
    get = os.environ.get
    token = get("NATIVE_IPC_TOKEN", "") if token is None else token
    transport = transport or ("stdio" if _private_stdio else get("NATIVE_IPC_TRANSPORT") or "pipe")
    return Address(transport, get("NATIVE_IPC_ENDPOINT", ""), token, True)


def connect(address: Address) -> Carrier:
    if address.transport == "stdio":
        return _take_stdio()
    if not address.endpoint:
        raise Error("INVALID_ENDPOINT", "NATIVE_IPC_ENDPOINT is not set. Let the app spawn this helper, or pass one")
    if address.transport not in ("pipe", "tcp"):
        raise Error("UNSUPPORTED", f"A Python helper connects by stdio, a pipe or TCP, not by {address.transport}")
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return _on_socket(_dial_pipe(address) if address.transport == "pipe" else _dial_tcp(address.endpoint))
        except OSError as cause:
            if address.is_from_app or time.monotonic() > deadline:
                raise Error("REMOTE_DISCONNECT", f"Cannot connect to the app at {address.endpoint}: {cause}") from None
            time.sleep(0.05)


def _dial_pipe(address: Address) -> socket.socket:
    if sys.platform == "win32":
        raise Error("UNSUPPORTED", "Python has no named pipes on Windows. Give the endpoint `transport: stdio()`")
    path = os.environ.get("NATIVE_IPC_PATH") if address.is_from_app else None
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(path or f"/tmp/{address.endpoint}")
    except OSError:
        connection.close()
        raise
    return connection


def _dial_tcp(endpoint: str) -> socket.socket:
    host, _, port = endpoint.rpartition(":")
    if not (host and port.isdecimal() and int(port) <= 0xFFFF):
        raise Error("INVALID_ENDPOINT", f"A TCP endpoint must be host:port, not {endpoint}")
    connection = socket.create_connection((host.strip("[]"), int(port)), CONNECT_SECONDS)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def _on_socket(connection: socket.socket) -> Carrier:
    # The program may have called socket.setdefaulttimeout.
    connection.settimeout(None)

    def end() -> None:
        # The socket closes once the reader has been closed too.
        with connection:
            connection.shutdown(socket.SHUT_WR)

    return Carrier(io.BufferedReader(connection.makefile("rb", 0), READ_BYTES), connection.send, end)


def _take_stdio() -> Carrier:
    if not _stdio_turn.acquire(blocking=False):
        raise Error("INVALID_ENDPOINT", "Another Helper has used stdio. A process can connect on it only once")
    return _private_stdio or _hide_stdio()


def _hide_stdio() -> Carrier:
    """Keeps stdin and stdout for frames. Whatever else prints goes to stderr, and whatever else reads gets nothing."""
    # FileIO sets binary mode on Windows.
    reader, writer = io.FileIO(os.dup(0), "r"), io.FileIO(os.dup(1), "w")
    with open(os.devnull, "r+b") as null:
        os.dup2(null.fileno(), 0)
        os.dup2(2 if sys.__stderr__ else null.fileno(), 1)
    return Carrier(io.BufferedReader(reader, READ_BYTES), writer.write, writer.close)


def _print_for_the_log() -> None:
    """The app reads lines of UTF-8. In a Windows code page, printing most other text would raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with contextlib.suppress(OSError, ValueError):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)


_stdio_turn = threading.Lock()

# At import, since the libraries that are imported next may print.
_private_stdio = _hide_stdio() if os.environ.get("NATIVE_IPC_TRANSPORT") == "stdio" else None
if os.environ.get("NATIVE_IPC_ENDPOINT"):
    _print_for_the_log()
if _private_stdio:
    # A program that this one starts has other stdio, and may import this module too.
    del os.environ["NATIVE_IPC_TRANSPORT"]
    os.environ.pop("NATIVE_IPC_ENDPOINT", None)
