"""Ends a handler's items, so that a generator's clean-up runs at once."""

from __future__ import annotations

from typing import Any


class Closing:
    """For `with` and `async with`. Unlike `contextlib.closing`, it takes items that cannot be closed."""

    def __init__(self, items: Any) -> None:
        self._items = items

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if hasattr(self._items, "close"):
            self._items.close()

    async def __aenter__(self) -> None:
        pass

    async def __aexit__(self, *_: object) -> None:
        if hasattr(self._items, "aclose"):
            await self._items.aclose()
