"""Solving beside the stream, so that the stream never waits."""

import queue
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from robustbeam.beamformers._solved import Solved

# A solve holds the GIL for some or all of its time, and the stream needs the GIL between calls.
# Resting this many times as long as the solve took leaves the stream most of its speed.
_REST = 12
_REST_AFTER_TAPS = 1  # Their reviews are rationed already, and mostly free of the GIL.
_HANDOVER = 1e-4  # Seconds that copying a problem and waking the thread cost the stream.


class SideThread:
    """While started, solves for the beamformer's weights and its taps, each on a thread."""

    def __init__(self, beamformer: Solved) -> None:
        self._beamformer = beamformer
        self._workers: list[_Worker] = []

    def start(self) -> None:
        if self._workers:
            return
        beamformer, wide = self._beamformer, self._beamformer._wide

        def take() -> Any:
            return beamformer._take_problem(beamformer._snapshots)

        self._workers = [_Worker(take, beamformer._attempt, beamformer._install, _REST)]
        if wide:
            self._workers += [_Worker(wide.take_job, wide.attempt, wide.install, _REST_AFTER_TAPS)]
        self._delegate(self._exchange)

    def stop(self) -> None:
        if not self._workers:
            return
        self._delegate(None)
        while self._workers:
            self._workers.pop().finish(self._beamformer._lock)

    def _delegate(self, exchange: Callable[[], None] | None) -> None:
        with self._beamformer._lock:
            self._beamformer._delegate = exchange
            if self._beamformer._wide:
                self._beamformer._wide.is_deferred = exchange is not None

    def _exchange(self) -> None:
        for worker in self._workers:
            worker.exchange()


class _Worker:
    """Only `solve` runs on its thread. `take` and `install` run on the stream's."""

    def __init__(self, take: Callable, solve: Callable, install: Callable, rest: float) -> None:
        self._take, self._solve, self._install, self._rest = take, solve, install, rest
        self._problems: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._solution: tuple[Any, Any] | None = None
        self._ready_at = 0.0
        self._thread = threading.Thread(target=self._serve, name="robustbeam solver", daemon=True)
        self._thread.start()

    def exchange(self) -> None:
        """Take a finished solution, and pose the next problem."""
        is_ready = time.monotonic() >= self._ready_at
        self._collect()
        if is_ready and (problem := self._take()):
            self._ready_at = np.inf
            self._problems.put(problem)

    def finish(self, lock: threading.RLock) -> None:
        self._problems.put(None)
        self._thread.join()
        with lock:
            self._collect()

    def _collect(self) -> None:
        if self._solution:
            self._install(*self._solution)
            self._solution = None

    def _serve(self) -> None:
        while problem := self._problems.get():
            began = time.thread_time()
            self._solution = problem, self._solve(problem)
            self._ready_at = time.monotonic() + self._rest * (
                time.thread_time() - began + _HANDOVER
            )
