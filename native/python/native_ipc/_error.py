from __future__ import annotations

import contextlib
import sys
import traceback
from typing import Any

from ._values import UNDEFINED


class Error(Exception):
    """A failure with a code. Raise it in a handler, and the caller gets its code, message and data."""

    def __init__(self, code: str, message: str = "", data: Any = UNDEFINED) -> None:
        # With all three in `args` it can be pickled, and so come back from a process pool.
        super().__init__(code, message, data)
        self.code = code
        self.message = message
        self.data = data

    def __str__(self) -> str:
        return f"{self.code}: {self.message}" if self.message else str(self.code)


class Unexpected(Error):
    """Stands for any other exception, which is its `__cause__`."""


class Refusal(ValueError):
    """A part of a value that cannot cross. Its arguments are what it is, and perhaps what to do."""


def to_error(thrown: BaseException) -> Error:
    if isinstance(thrown, Error):
        return thrown
    error = Unexpected("REMOTE_ERROR", describe(thrown))
    error.__cause__ = thrown
    return error


def error_fields(error: Error) -> dict[str, str]:
    """What the app is told of an error, but for its data."""
    fields = {"code": str(error.code), "message": str(error.message)}
    cause = error.__cause__
    if cause and isinstance(error, Unexpected):
        cause = cause.__cause__
    return {**fields, "cause": describe(cause)} if cause else fields


def describe(thrown: BaseException) -> str:
    return "".join(traceback.format_exception_only(type(thrown), thrown)).strip()


def print_error(error: Error) -> None:
    cause = error.__cause__
    trace = traceback.format_exception(type(cause), cause, cause.__traceback__) if cause else []
    # There may be no stderr, or nobody left to read it.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stderr.write("".join([f"native_ipc: {error}\n", *trace]))
        sys.stderr.flush()
