"""The source bank's kernel and its record, behind typed methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustbeam.kernels import _bank_run, _batch, _jacobi
from robustbeam.kernels._bank_layout import NOBODY, BankRules, new_bank
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._layout import HISTORY_PADDING, NEVER
from robustbeam.kernels._records import holder
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._tracker import newest_of


@dataclass
class Known:
    """A source in the bank. Vectors cover all M channels."""

    entry: int | None  # None for one that is not in it yet
    signature: np.ndarray
    error: np.ndarray  # (M, M) the signature's covariance
    power: float
    heard: int  # for how many snapshots
    is_on: bool
    is_mixed: bool
    is_noise: bool
    has_modulus: bool = False  # whether the kernel can see the leaks into its output
    away: int = 0  # snapshots since it was last heard


class SourceBank:
    """Gives each source an output, follows their signatures, and notices who comes and goes."""

    def __init__(self, channels: int, outputs: int, rules: BankRules) -> None:
        self.channels, self.outputs = channels, outputs
        self._state = state = new_bank(channels, outputs)
        self.history_length = int(state["history_length"])
        self._history = np.zeros((channels, self.history_length + HISTORY_PADDING), np.complex64)
        state["history_rows"][:channels] = [row.ctypes.data for row in self._history]
        self._rows, self._out_rows = state["rows"][:channels], state["out_rows"][:outputs]
        for name, value in rules._asdict().items():
            state[name] = value
        self._run = kernel(_bank_run.run, "the separator", holder(state), 0, 0, False)
        for module in (_batch, _jacobi):  # Now, or the first review would stall a stream.
            module.compiled()
        self.reset()

    def reset(self) -> None:
        """Forget every source. The outputs are silent until the first `settle`."""
        state = self._state
        for name in (
            "clock",
            "gathered",
            "filled",
            "suspects",
            "noise",
            "count",
            "heard",
            "offset",
        ):
            state[name] = 0
        for name in ("weights", "biases", "changed_at", "still_since", "milestone", "travel"):
            state[name] = 0
        state["strayed_at"] = -NEVER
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

    def sources(self) -> list[Known]:
        """Copies of all that it remembers."""
        state, size = self._state, self.channels
        on = state["on"][: state["count"]].tolist()
        return [
            Known(
                k,
                state["signatures"][k, :size].copy(),
                state["errors"][k, :size, :size].copy(),
                float(state["power"][k]),
                int(state["heard"][k]),
                k in on,
                bool(state["is_mixed"][k]),
                bool(state["is_noise"][k]),
                bool(state["has_modulus"][k]),
                self.clock - int(state["heard_at"][k]),
            )
            for k in np.flatnonzero(state["heard"]).tolist()
        ]

    def settle(
        self, sources: Sequence[Known], noise: float, offset: np.ndarray, allowed: np.ndarray
    ) -> None:
        """Keep these `sources` and forget all others. New ones get outputs in the order given."""
        state, size = self._state, self.channels
        kept = [source.entry for source in sources if source.entry is not None]
        state["heard"][np.setdiff1d(np.arange(len(state["heard"])), kept)] = 0
        owning = [source.entry for source in sources if not source.is_noise]
        state["owners"] = [owner if owner in owning else NOBODY for owner in state["owners"]]
        on = [source for source in sources if source.is_on]
        for source in sorted(sources, key=lambda source: source.entry is None):
            if source.entry is None:
                source.entry = self._vacancy([each.entry for each in on])
            k = source.entry
            state["signatures"][k, :size] = source.signature
            state["errors"][k, :size, :size] = source.error
            state["power"][k], state["usual"][k] = (
                source.power,
                max(state["usual"][k], source.power),
            )
            state["heard"][k], state["heard_at"][k] = source.heard, self.clock - source.away
            state["is_mixed"][k], state["is_noise"][k] = source.is_mixed, source.is_noise
        state["count"], state["on"][: len(on)] = len(on), [source.entry for source in on]
        state["noise"], state["offset"][:size], state["allowed"][:size] = noise, offset, allowed
        state["filled"] = 0  # The block so far may have had other offsets taken off.
        self._run(holder(state), 0, 0, True)

    def _vacancy(self, taken: list[int | None]) -> int:
        """A cleared entry: a free one, or that of the idle source that has been away longest."""
        state = self._state
        when = np.where(state["heard"] > 0, state["heard_at"], -1)
        entry = next(k for k in np.argsort(when).tolist() if k not in [*taken, *state["owners"]])
        state["met"][entry] = state["met"][:, entry] = False
        state["home"][entry], state["drift"][entry], state["usual"][entry] = NOBODY, 0, 0
        state["jumped_at"][entry] = -NEVER
        return entry

    def newest(self, count: int) -> np.ndarray:
        """(M, n) complex128: up to `count` of the latest snapshots, oldest first."""
        # The tile being gathered has overwritten the oldest.
        count = min(count, self.history_length - TILE * bool(self._state["gathered"]))
        return newest_of(self._history, self.history_length, self.clock, count, 1)

    def batch_means(self) -> np.ndarray:
        """(M, TILE): the mean snapshot of each of so many equal parts of the history."""
        history = self._history[:, : min(self.clock, self.history_length)]
        return history.reshape(self.channels, TILE, -1).mean(axis=2).astype(complex)

    @property
    def clock(self) -> int:
        """Snapshots since the reset, in whole tiles, without those that were silent."""
        return int(self._state["clock"])

    @property
    def scene_age(self) -> int:
        """Snapshots for which the same sources have been on the air."""
        return self.clock - int(self._state["changed_at"])

    @property
    def still_age(self) -> int:
        """Snapshots in which they have hardly moved."""
        return self.clock - int(self._state["still_since"])

    @property
    def since_straying(self) -> int:
        """Snapshots since one was seen to move in a way that only a spare antenna shows."""
        return self.clock - int(self._state["strayed_at"])

    @property
    def noise(self) -> float:
        """Of one channel, or 0 before the first `settle`."""
        return float(self._state["noise"])

    @property
    def owners(self) -> list[int | None]:
        """The entry of each output's source."""
        return [None if k == NOBODY else k for k in self._state["owners"][: self.outputs].tolist()]

    @property
    def weights(self) -> np.ndarray:
        """(K, M) complex128."""
        return self._state["weights"][: self.outputs, : self.channels].astype(complex)

    @property
    def offset(self) -> np.ndarray:
        """(M,) complex128: what is subtracted from every snapshot."""
        return self._state["offset"][: self.channels].astype(complex)

    @property
    def live(self) -> np.ndarray:
        """(M,) the channels in use."""
        return self._state["live"][: self.channels].astype(bool)

    @property
    def frozen(self) -> bool:
        return bool(self._state["frozen"])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        self._state["frozen"] = value

    @property
    def bad_samples(self) -> int:
        return int(self._state["bad_samples"])
