"""The threads that run plain handlers."""

from __future__ import annotations

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

from ._error import Error

IDLE_SECONDS = 10.0


class Job(NamedTuple):
    # Never raises.
    run: Callable[[], None]
    # A job without it waits, however long there is no thread.
    refuse: Callable[[Error], None] | None = None


class Workers:
    """Runs up to `limit` jobs at once. A job that waits for the app does not count, since the app may call back."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        # With a limit of 1, the thread that calls `serve` is the worker, and others only stand in while it waits.
        self._is_single = limit == 1
        self._lock = threading.RLock()
        self._has_job = threading.Condition(self._lock)
        self._has_room = threading.Condition(self._lock)
        self._jobs: deque[Job] = deque()
        self._this_thread = threading.local()
        self._running = 0
        self._resuming = 0
        self._idle = 0
        # Whether a thread is on its way to the jobs. Each wakes the next, so quick jobs need few threads.
        self._is_waking = self._is_single
        self._is_stopped = False

    def submit(self, job: Job) -> None:
        with self._lock:
            self._jobs.append(job)
            self._wake()

    def serve(self) -> None:
        if self._is_single:
            self._work(stays=True)

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            self._has_job.notify_all()

    @contextlib.contextmanager
    def waiting(self) -> Generator[None, None, None]:
        """Gives this thread's place to another job meanwhile."""
        if not getattr(self._this_thread, "is_worker", False):
            yield
            return
        with self._lock:
            self._running -= 1
            self._wake()
        try:
            yield
        finally:
            with self._lock:
                # With more threads it goes on at once: the jobs that took its place may need a lock that it holds.
                self._resuming += 1
                self._has_room.wait_for(lambda: not (self._is_single and self._running))
                self._resuming -= 1
                self._running += 1

    def _can_run(self) -> bool:
        return bool(self._jobs) and self._running + self._resuming < self._limit

    def _wake(self) -> None:
        if self._resuming:
            self._has_room.notify()
        if self._is_waking or not self._can_run():
            return
        self._is_waking = True
        if self._idle:
            return self._has_job.notify()
        try:
            threading.Thread(target=self._work, name="native_ipc worker", daemon=True).start()
        except RuntimeError:
            self._is_waking = False
            if not self._running:
                self._refuse_jobs()

    def _refuse_jobs(self) -> None:
        message = "Every thread waits for the app, and the system gives no more. Make the handlers that wait async"
        jobs, self._jobs = self._jobs, deque(job for job in self._jobs if not job.refuse)
        for job in jobs:
            if job.refuse:
                job.refuse(Error("BUSY", message))

    def _work(self, stays: bool = False) -> None:
        self._this_thread.is_worker = True
        job = self._next(stays, has_run=False)
        while job:
            job.run()
            # Or an idle thread would keep the job's buffers.
            del job
            job = self._next(stays, has_run=True)
        self._this_thread.is_worker = False

    def _next(self, stays: bool, has_run: bool) -> Job | None:
        is_stand_in = self._is_single and not stays
        with self._lock:
            if has_run:
                self._running -= 1
                self._has_room.notify()
            else:
                self._is_waking = False
            if is_stand_in and (self._idle or not self._can_run()):
                return self._wake()
            while not self._can_run():
                if self._is_stopped:
                    return None
                self._idle += 1
                was_woken = self._has_job.wait(None if stays else IDLE_SECONDS)
                self._idle -= 1
                self._is_waking = False
                if not (was_woken or self._can_run()):
                    return None
            self._running += 1
            job = self._jobs.popleft()
            self._wake()
            return job
