"""One connection to the app, from the hello to the exit."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from ._carrier import Address, connect
from ._error import Error, print_error, to_error
from ._frames import VERSION, Kind
from ._handlers import Handlers
from ._incoming import Incoming
from ._link import Encryption, Link
from ._loop import Loop
from ._order import Order
from ._outgoing import Outgoing
from ._stalls import watch_for_stalls
from ._workers import Workers

# Reading pauses while this much waits for the handlers of events.
MAX_EVENT_BYTES = 16 << 20
PAUSE_SECONDS = 0.05


class Settings(NamedTuple):
    address: Address
    encryption: Encryption | None
    on_error: Callable[[Error], object]
    max_threads: int
    exit_timeout: float


class Connection:
    def __init__(self, settings: Settings, handlers: Handlers) -> None:
        """Connects, and waits for the app's answer. No handler runs before `serve`."""
        self.link = Link(connect(settings.address), settings.encryption)
        self.order = Order()
        self.workers = Workers(settings.max_threads)
        self.loop = Loop(self.exit)
        self.incoming = Incoming(self, handlers)
        self.outgoing = Outgoing(self.link)
        self._settings = settings
        self._pid = os.getpid()
        self._next_pong = 0.0
        # Unlike a lock, this is safe in a signal handler.
        self._endings: queue.SimpleQueue[Error] = queue.SimpleQueue()
        self._is_reading = True
        # Set once the program serves or leaves. Until then, what has arrived waits for its handlers.
        self._is_released = threading.Event()
        self._is_greeted = threading.Event()
        self._is_over = threading.Event()
        self._exit_code = 0
        self._exit: BaseException | None = None

        hello = {"token": settings.address.token}
        self.link.write(self.link.frame(Kind.HELLO, hello, id=VERSION, name="electron-native-ipc"))
        for name, work in (("reader", self._read), ("closer", self._end)):
            threading.Thread(target=work, name=f"native_ipc {name}", daemon=True).start()
        if settings.address.is_from_app:
            watch_for_stalls(self._is_over, self.report)
        self._is_greeted.wait()

    def for_this_process(self) -> Connection:
        if os.getpid() != self._pid:
            raise Error("UNSUPPORTED", "A forked process cannot talk to the app. Hand its data to the helper's own")
        return self

    def serve(self) -> int:
        self.order.open()
        self._is_released.set()
        self.workers.serve()
        # With a timeout, since on Windows nothing else lets Ctrl-C in.
        while not self._is_over.wait(1):
            pass
        if self._exit:
            raise self._exit
        return self._exit_code

    def close(self) -> None:
        self._endings.put(Error("LOCAL_DISCONNECT", "The helper has closed the connection"))

    def exit(self, reason: BaseException) -> None:
        """Closes, and has `serve` raise `reason`."""
        self._exit = self._exit or reason
        self.close()

    def close_and_wait(self) -> None:
        if os.getpid() == self._pid:
            self.close()
            self._is_released.set()
            self._is_over.wait()

    def report(self, error: Error) -> None:
        try:
            self._settings.on_error(error)
        except Exception as thrown:
            print_error(error)
            print_error(to_error(thrown))

    def _read(self) -> None:
        failure = None
        try:
            failure = self._converse()
        except (EOFError, OSError):
            if not self._is_greeted.is_set():
                advice = "Do both sides use the typed format, and the same encryption?"
                failure = Error("REMOTE_DISCONNECT", f"The app closed the connection without a welcome. {advice}")
        except Exception as thrown:
            failure = to_error(thrown)
            self.link.post(self.link.error_frame(Kind.REFUSE, failure))
        if failure:
            self._exit_code = 1
            self.report(failure)
        self._endings.put(
            Error("REMOTE_DISCONNECT", failure.message if failure else "The app has closed the connection")
        )
        self._is_greeted.set()
        self.link.read_to_end()
        with self.order.changed:
            self._is_reading = False
            self.order.changed.notify_all()

    def _converse(self) -> Error:
        """Returns when the app refuses this helper."""
        while True:
            self._pause_for_events()
            frame = self.link.read(self.outgoing.settle)
            if frame.kind == Kind.REFUSE:
                reason = self.link.decode_error(frame.payload)
                return Error(reason.code, f"The app refused this helper. {reason.message}")
            if frame.kind > Kind.PONG:
                continue
            if not self._is_greeted.is_set():
                self.link.take_welcome(frame)
                self._is_greeted.set()
            elif frame.kind in (Kind.RESULT, Kind.ERROR):
                self.outgoing.settle(frame.id, frame)
            elif frame.kind == Kind.ITEM:
                self.outgoing.add_item(frame)
            elif frame.kind == Kind.PING:
                self.link.post(self.link.frame(Kind.PONG))
                self.incoming.look_for_holdup()
            else:
                self.incoming.receive(frame)
            # Or it would keep its buffers until the next one comes.
            del frame

    def _pause_for_events(self) -> None:
        """Slows an app that sends events faster than they are handled, unless an answer from it is awaited."""
        while self.order.event_bytes > MAX_EVENT_BYTES and not (self.outgoing.is_waiting or self.incoming.is_closed):
            with self.order.changed:
                self.order.changed.wait(PAUSE_SECONDS)
            # Pings go unread meanwhile.
            if time.monotonic() > self._next_pong:
                self._next_pong = time.monotonic() + PAUSE_SECONDS
                self.link.post(self.link.frame(Kind.PONG))

    def _end(self) -> None:
        reason = self._endings.get()
        self.incoming.close()
        self.outgoing.end(reason)
        if self._exit_code:
            self.link.end()
        self._is_released.wait()

        order, patience = self.order, self._settings.exit_timeout
        events_so_far = order.events_added

        def has_handled(events: int) -> bool:
            return not order.is_open or (not order.unanswered_calls and order.events_done >= events)

        is_stuck = not order.wait_until(lambda: has_handled(events_so_far), patience)
        self.link.end()
        if not is_stuck:
            # The app sends until it learns of the end, and those events are handled too.
            order.wait_until(lambda: not self._is_reading and has_handled(order.events_added), patience)
            is_stuck = not has_handled(order.events_added)
        if is_stuck:
            self.report(Error("TIMEOUT", "A handler was still running after the connection had ended"))
        self.workers.stop()
        self.loop.stop()
        self._is_over.set()
        if is_stuck and self._settings.address.is_from_app:
            # It may hold the main thread, or one that Python waits for at exit.
            time.sleep(patience)
            os._exit(self._exit_code)
