"""The separator's kernel and its record, behind typed methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustbeam.kernels import _batch, _jacobi, _separator_run
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._history import History
from robustbeam.kernels._layout import HISTORY_PADDING, NEVER
from robustbeam.kernels._records import Field, holder
from robustbeam.kernels._separator_layout import NOBODY, Regime, TrackKind, new_separator
from robustbeam.kernels._sizes import TILE


@dataclass(eq=False)
class Track:
    """What is known of one source. Vectors cover all M channels, behind their `gains`."""

    slot: int | None  # None for one that the kernel does not have yet
    signature: np.ndarray
    error: np.ndarray  # (M, M) the signature's error covariance
    power: float
    heard: int  # for how many snapshots
    kind: TrackKind
    is_on: bool = True
    is_confirmed: bool = False  # whether it has lasted longer than a static crash
    away: int = 0  # snapshots since it was last heard


class Frontend(NamedTuple):
    """What the kernel does to the snapshots before it learns from them."""

    allowed: np.ndarray  # (M,) the channels that it may use
    offset: np.ndarray  # (M,) is subtracted,
    gains: np.ndarray  # (M,) then make the channels' noise equal,
    carrier: float | None  # and a tone of so many cycles a sample is taken out of each tile


class SourceTracker(History):
    """Gives each source an output, follows their signatures, and notices who comes and goes."""

    regime = Field(Regime)
    noise = Field(float)  # of one channel, or 0 before the first `settle`

    def __init__(self, channels: int, outputs: int, **rules: float) -> None:
        self.channels, self.outputs = channels, outputs
        self._state = state = new_separator(channels, outputs, rules)
        self.history_length = int(state["history_length"])
        self._history = np.zeros((channels, self.history_length + HISTORY_PADDING), np.complex64)
        state["history_rows"][:channels] = [row.ctypes.data for row in self._history]
        self._rows, self._out_rows = state["rows"][:channels], state["out_rows"][:outputs]
        self._run = kernel(_separator_run.run, "the separator", holder(state), 0, 0, False)
        for module in (_batch, _jacobi):  # Now, or the first review would stall a stream.
            module.compiled()
        self.reset()

    def reset(self) -> None:
        """Forget every source. The outputs are silent until the first `settle`."""
        state = self._state
        stream = "clock", "gathered", "filled", "suspects", "offset", "carrier", "changed_at"
        for name in (*stream, "noise", "count", "heard", "weights", "biases"):
            state[name] = 0
        state["regime"], state["moved_at"], state["gains"] = Regime.STARTING, -NEVER, 1
        state["is_unsettled"] = state["has_arrival"] = False
        state["allowed"] = state["live"] = True
        state["owners"], state["block"] = NOBODY, state["shortest_block"]
        self.schedule(0, 0)

    def connect(self, addresses: Sequence[int], out_addresses: Sequence[int]) -> None:
        """Take the next input and outputs, each a row of complex64 samples."""
        self._rows[:], self._out_rows[:] = addresses, out_addresses

    def run(self, start: int, stop: int) -> int | None:
        """Process the input from `start`; return None when done, or where a review is due."""
        stopped = self._run(holder(self._state), start, stop, False)
        return None if stopped < 0 else int(stopped)

    def schedule(self, review_at: int, affordable_at: int) -> None:
        """Set the next review, which news brings forward, and the earliest that it may come."""
        state = self._state
        state["review_at"], state["affordable_at"] = review_at, affordable_at
        state["reviewed_at"], state["wants_review"] = self.clock, False

    def tracks(self) -> list[Track]:
        """Copies of all that it remembers."""
        state, size = self._state, self.channels
        on = state["on"][: state["count"]].tolist()
        return [
            Track(
                k,
                state["signatures"][k, :size].copy(),
                state["errors"][k, :size, :size].copy(),
                float(state["power"][k]),
                int(state["heard"][k]),
                TrackKind(state["kind"][k]),
                k in on,
                bool(state["hits"][k] >= state["confirmation"]),
                self.clock - int(state["heard_at"][k]),
            )
            for k in np.flatnonzero(state["heard"]).tolist()
        ]

    def settle(self, tracks: Sequence[Track], noise: float, frontend: Frontend) -> None:
        """Keep these `tracks` and forget all others. New ones get outputs in the order given."""
        state, size = self._state, self.channels
        kept = [track.slot for track in tracks]
        state["heard"][[k not in kept for k in range(len(state["heard"]))]] = 0
        owning = [track.slot for track in tracks if track.kind != TrackKind.ECHO]
        state["owners"] = [owner if owner in owning else NOBODY for owner in state["owners"]]
        on = [track for track in tracks if track.is_on]
        for track in sorted(tracks, key=lambda track: track.slot is None):
            if track.slot is None:
                track.slot = self._vacancy([each.slot for each in on])
            k = track.slot
            state["signatures"][k, :size] = track.signature
            state["errors"][k, :size, :size] = track.error
            state["power"][k], state["usual"][k] = track.power, max(state["usual"][k], track.power)
            state["heard"][k], state["heard_at"][k] = track.heard, self.clock - track.away
            state["kind"][k] = track.kind
        state["count"], state["on"][: len(on)] = len(on), [track.slot for track in on]
        has_echoes = any(track.kind == TrackKind.ECHO for track in on)
        state["regime"], state["noise"] = Regime.HOLDING if has_echoes else Regime.TRACKING, noise
        state["allowed"][:size], state["offset"][:size], state["gains"][:size], carrier = frontend
        tone = np.exp(2j * np.pi * (carrier or 0) * np.arange(TILE)) / np.sqrt(TILE)
        state["carrier"] = 0 if carrier is None else tone
        state["filled"] = 0  # The block so far may have had another frontend.
        self._run(holder(state), 0, 0, True)

    def _vacancy(self, taken: list[int | None]) -> int:
        """A cleared slot: a free one, or that of the idle track that has been away longest."""
        state = self._state
        when = np.where(state["heard"] > 0, state["heard_at"], -1)
        slot = next(k for k in np.argsort(when).tolist() if k not in [*taken, *state["owners"]])
        state["met"][slot] = state["met"][:, slot] = False
        state["hits"][slot] = state["drift"][slot] = state["usual"][slot] = 0
        state["block"] = state["shortest_block"]
        return slot

    @property
    def scene_age(self) -> int:
        """Snapshots, in whole tiles, for which the same sources have been on the air."""
        return self.clock - int(self._state["changed_at"])

    @property
    def still_age(self) -> int:
        """Snapshots since one was seen to move in a way that only a spare antenna shows."""
        return self.clock - int(self._state["moved_at"])

    @property
    def owners(self) -> list[int | None]:
        """The slot of each output's track."""
        return [None if k == NOBODY else k for k in self._state["owners"][: self.outputs].tolist()]

    @property
    def carried(self) -> tuple[int, ...]:
        """For how many snapshots each output has had a confirmed track on, resets or not."""
        return tuple(self._state["carried"][: self.outputs].tolist())

    @property
    def weights(self) -> np.ndarray:
        """(K, M) complex128."""
        return self._state["weights"][: self.outputs, : self.channels].astype(complex)

    @property
    def frontend(self) -> Frontend:
        state, size = self._state, self.channels
        allowed, offset = state["allowed"][:size] > 0, state["offset"][:size].astype(complex)
        carrier = np.angle(state["carrier"][1]) / (2 * np.pi) if state["carrier"][0] else None
        return Frontend(allowed, offset, state["gains"][:size].copy(), carrier)

    @property
    def live(self) -> np.ndarray:
        """(M,) the channels in use."""
        return self._state["live"][: self.channels].astype(bool)
