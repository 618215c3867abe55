"""The cleaner's kernel between its filter banks, and the one class that touches its record."""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustbeam.kernels._cleaner_layout import (
    COUNTS,
    FACTORS,
    INDEPENDENT,
    STEPS_AROUND,
    CleanerSizes,
)
from robustbeam.kernels._cleaner_run import run_steps
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._filter import SAMPLE_BYTES
from robustbeam.kernels._filter_bank import Analysis, Synthesis
from robustbeam.kernels._lane_memory import aligned
from robustbeam.kernels._lanes import BLOCK, GROUP
from robustbeam.kernels._records import holder, new_record

_BATCH_CELLS = 1 << 16  # over all antennas: enough to hide the time of the calls, within the cache
_CHANCE_MARGIN = 1.1  # over the largest eigenvalue of noise, for its scatter and the floor's
_OFFSET_STEPS = 256  # DC offsets are averaged over so many: the notch is 1e-5 of a signal's width.


class Floor(NamedTuple):
    """The floor in each of G groups of bins, from the lowest frequency up."""

    covariances: np.ndarray  # (G, M, M)
    weights: np.ndarray  # (G, M) where no signal is, with y = w^H x
    nulls: np.ndarray  # (G,)
    excess: np.ndarray  # (G,) its power over the noise in it, on the mean antenna
    reference: int  # the antenna whose weight is 1
    latest: np.ndarray | None  # (G, M, M) of all the input, to any scale, since the floor was held


class BandCleaner:
    """The kernel with its state. The output is `delay` samples late."""

    def __init__(self, sizes: CleanerSizes) -> None:
        self.sizes, self._step = sizes, sizes.step
        self.delay = (sizes.lead + 1) * sizes.step + sizes.bins // 2
        rows = sizes.antennas * sizes.frames
        self._most = max(_BATCH_CELLS // (rows * sizes.bins), 1)  # steps in a batch
        self._ring = self._most + sizes.lead  # It holds whole batches, and the steps that wait.
        self._ring += -self._ring % self._most
        frames, memory = self._ring * sizes.frames, _OFFSET_STEPS * sizes.frames
        self._analysis = Analysis(sizes.antennas, sizes.bins, frames, memory)
        self._synthesis = Synthesis(sizes.bins, self._most * sizes.frames)
        # The samples that leave during the current step, and then those of a batch.
        self._ready = aligned(((self._most + 1) * sizes.step,), np.complex64)
        self._ready_at, self._filled = self._ready.ctypes.data, 0
        self._arrays = {name: aligned(*kind) for name, kind in sizes.arrays().items()}
        fields = [(name, "i8") for name in (*self._arrays, *COUNTS)]
        self._state = state = new_record(fields + [(name, "f8") for name in FACTORS])
        banks = {
            "spectra": self._analysis.spectra,
            "silent": self._analysis.silent,
            "out": self._synthesis.spectra,
        }
        for name, array in (self._arrays | banks).items():
            state[name] = array.ctypes.data
        for name in (*sizes._fields[:-1], "groups"):
            state[name] = getattr(sizes, name)
        state["blocks"], state["packed"] = sizes.bins // BLOCK, self._arrays["sums"].shape[1]
        state["ring"] = self._ring
        state["row"] = self._synthesis.spectra.strides[0] // (BLOCK * SAMPLE_BYTES)
        state["smoothing"] = sizes.smoothing
        cells = min(2 * sizes.reach + 1, sizes.groups) * GROUP * STEPS_AROUND * sizes.frames
        state["chance"] = _CHANCE_MARGIN * (1 + np.sqrt(sizes.antennas / cells / INDEPENDENT)) ** 2
        self._holder = holder(state)
        self._kernel = kernel(run_steps, "the cleaner", self._holder, 0)
        self._pass_through()
        self.restart()

    def run(self, inputs: Sequence[int], output: int, count: int) -> None:
        """Take `count` complex64 samples at each of `inputs`, and write as many at `output`."""
        self._analysis.connect(inputs)
        done, step, ready = 0, self._step, self._ready_at
        while done < count:
            room = self._most - int(self._state["now"]) % self._most
            steps = min((self._filled + count - done) // step, room)
            taken = steps * step - self._filled if steps else count - done
            self._analysis.take(done, taken)
            if steps:
                self._analysis.transform()
                self._kernel(self._holder, steps)
                self._synthesis.run(steps * self.sizes.frames, ready + step * SAMPLE_BYTES)
            leaving = ready + self._filled * SAMPLE_BYTES
            ctypes.memmove(output + done * SAMPLE_BYTES, leaving, taken * SAMPLE_BYTES)
            if steps:
                ctypes.memmove(ready, ready + steps * step * SAMPLE_BYTES, step * SAMPLE_BYTES)
            done, self._filled = done + taken, (self._filled + taken) % step

    @property
    def bad_samples(self) -> int:
        return self._analysis.bad_samples

    @property
    def has_floor(self) -> bool:
        return bool(self._state["has_floor"])

    @property
    def frozen(self) -> bool:
        return bool(self._state["is_frozen"])

    @frozen.setter
    def frozen(self, value: bool) -> None:
        if value != self.frozen:
            self._state["is_frozen"], self._arrays["latest"][:] = value, 0
            self._reopen_slot()
            if value and not self.has_floor:
                self._pass_through()

    def restart(self) -> None:
        """Forget the floor. Unless frozen, its nulls serve the samples in flight until the next."""
        self._arrays["counts"][:] = self._arrays["heard"][:] = 0
        self._state["has_floor"], self._state["stretch"] = 0, 1
        self._analysis.forget_offsets()
        self._reopen_slot()
        if self.frozen:
            self._pass_through()

    def conclude(self) -> int:
        """End the input, and find the floor from the open slot. Returns its count of steps."""
        steps, silence = int(self._state["measured"]), np.zeros(self._step, np.complex64)
        if steps:
            self._state["is_asked"] = self._state["skipped"] = 1
            self.run([silence.ctypes.data] * self.sizes.antennas, silence.ctypes.data, self._step)
        return steps

    def adopt(self, other: "BandCleaner") -> None:
        """Hold the floor of another with the same antennas and bins."""
        self.frozen = True
        for name in ("floor", "whitener", "nulls", "excess"):
            self._arrays[name][:] = other._arrays[name]
        self._arrays["products"][:] = self._arrays["latest"][:] = 0
        self._state["reference"], self._state["has_floor"] = other._state["reference"], 1

    def nulls(self) -> np.ndarray:
        """(groups,) how many sources each nulls."""
        return np.rint(self._arrays["nulls"]).astype(int)

    def live(self) -> np.ndarray:
        """(M,) whether each channel is in use: not constant, and no copy of another."""
        m = self.sizes.antennas
        silent = self._state["silent_channels"] if self.has_floor else self._analysis.silent[0]
        diagonal = self._arrays["whitener"][:, range(m), range(m), 0]
        return (np.mean(diagonal != 0, axis=(0, 2)) > 0.5) & (silent >> np.arange(m) & 1 == 0)

    def floor(self) -> "Floor":
        """A copy."""
        arrays, reference = self._arrays, int(self._state["reference"])
        whitener = _unpacked(arrays["whitener"])
        column = whitener[:, :, reference]
        weights = np.einsum("gij,gi->gj", whitener.conj(), column)
        weights /= np.maximum(np.sum(np.abs(column) ** 2, axis=1, keepdims=True), 1e-300)
        latest = self._hermitian(arrays["latest"]) if arrays["latest"].any() else None
        covariances, excess = self._hermitian(arrays["floor"]), arrays["excess"].copy()
        return Floor(covariances, weights, self.nulls(), excess, reference, latest)

    def _hermitian(self, packed: np.ndarray) -> np.ndarray:
        m, entries = self.sizes.antennas, _unpacked(packed)
        full, (i, j) = np.empty((len(entries), m, m), complex), np.tril_indices(m)
        full[:, j, i], full[:, i, j] = entries.conj(), entries
        return full

    def _reopen_slot(self) -> None:
        state, sizes = self._state, self.sizes
        state["clock"] = state["measured"] = self._arrays["sums"][:] = 0
        state["due"], state["early"] = (
            sizes.spacing,
            0 if self._arrays["counts"].any() else sizes.first,
        )
        # Samples from before are in the step that has begun, and in the frame after it.
        state["skipped"] = 2 if self._filled else min(state["now"], 1)

    def _pass_through(self) -> None:
        m, whitener = self.sizes.antennas, self._arrays["whitener"]
        whitener[:] = self._arrays["nulls"][:] = 0
        whitener[:, range(m), range(m), 0] = 1


def _unpacked(lanes: np.ndarray) -> np.ndarray:
    """From (blocks, ..., 2, LANES) real to (groups, ...) complex."""
    values = np.moveaxis(lanes[..., 0, :] + 1j * lanes[..., 1, :].astype(float), -1, 1)
    return values.reshape(-1, *values.shape[2:])
