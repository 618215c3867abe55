"""Solving beside the stream, so that the stream never waits."""

import queue
import threading
import time

import numpy as np

from robustbeam.beamformers._solved import Problem, Solved

# A solve holds the GIL for some or all of its time, and the stream needs the GIL between calls.
# Resting this many times as long as the solve took leaves the stream most of its speed.
_REST = 12
_HANDOVER = 1e-4  # Seconds that copying a problem and waking the thread cost the stream.


class SideThread:
    """While started, solves the beamformer's newest statistics on a thread of its own."""

    def __init__(self, beamformer: Solved) -> None:
        self._beamformer = beamformer
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        if self._thread:
            return
        self._problems: queue.SimpleQueue[Problem | None] = queue.SimpleQueue()
        self._solution: tuple[Problem, np.ndarray | None] | None = None
        self._ready_at = 0.0
        self._thread = threading.Thread(target=self._serve, name="robustbeam solver", daemon=True)
        self._thread.start()
        with self._beamformer._lock:
            self._beamformer._delegate = self._exchange

    def stop(self) -> None:
        if not self._thread:
            return
        with self._beamformer._lock:
            self._beamformer._delegate = None
        self._problems.put(None)
        self._thread.join()
        self._thread = None

    def _exchange(self) -> None:
        """On the stream's thread: take a finished solution, and pose the next problem."""
        beamformer, is_ready = self._beamformer, time.monotonic() >= self._ready_at
        if self._solution:
            beamformer._install(*self._solution)
            self._solution = None
        if is_ready and (problem := beamformer._take_problem(beamformer._snapshots)):
            self._ready_at = np.inf
            self._problems.put(problem)

    def _serve(self) -> None:
        while problem := self._problems.get():
            began = time.thread_time()
            self._solution = problem, self._beamformer._attempt(problem)
            self._ready_at = time.monotonic() + _REST * (time.thread_time() - began + _HANDOVER)
