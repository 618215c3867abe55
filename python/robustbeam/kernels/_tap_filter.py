"""The kernel of a filter on each antenna, and its state, behind typed methods."""

from collections.abc import Sequence

import numpy as np

from robustbeam.kernels import _taps
from robustbeam.kernels._compile import kernel
from robustbeam.kernels._filter import LARGEST
from robustbeam.kernels._records import holder, new_record, vector_dtype
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._taps import BLOCK, FADE_TILES, NEWEST, ONE_TAP, PREVIOUS

_FIELDS: list[tuple] = [
    ("voices", vector_dtype(TILE, "c8"), (4,)),  # a tile of each, and of their blend
    ("voices_address", "i8"),
    ("biases", "c8", (2,)),
    ("shares", "f4", (3,)),  # of the voices, when the fade began
    ("powers", "f8", (2,)),  # summed over tiles: of the newest taps, and of the one-tap beam
    ("chosen", "i8"),  # the voice that the fade leads to
    ("faded", "f4"),
    ("fade_step", "f4"),
    ("has_taps", "?"),
    ("may_escape", "?"),
    ("escaped", "i8"),  # quiet tiles that are still needed to return to the taps
    ("ceiling", "f8"),  # the power of an unusual tile
    ("failure_ratio", "f8"),  # by which the one-tap beam must then be quieter
    *((name, "i8") for name in ("past", "delay", "filled")),
]


class TapFilter:
    """Filters with taps, or passes a one-tap beam with the same delay. One kernel suits all."""

    def __init__(self, channels: int, taps: int, failure_ratio: float = np.inf) -> None:
        self.taps, self.delay = taps, (taps - 1) // 2
        self._state = state = new_record(_FIELDS)
        past = -(-(taps - 1) // TILE) * TILE
        state["past"], state["delay"], state["failure_ratio"] = past, self.delay, failure_ratio
        state["chosen"], state["shares"][ONE_TAP] = ONE_TAP, 1
        self._rows, self._powers = np.zeros(channels, np.int64), state["powers"]
        self._weights = np.zeros((2, channels, taps), np.complex64)
        self._spans = np.zeros((2, channels, 2), np.int64)
        state["voices_address"] = state["voices"].ctypes.data
        lines = new_record([("lines", "c8", (channels + 1, past + BLOCK))])["lines"]
        self._arguments = holder(state), self._rows, lines, self._weights, self._spans
        self._run = kernel(_taps.run, "the taps", *self._arguments, 0, 0, 0)
        self.may_escape = True

    @classmethod
    def prepare(cls) -> None:
        """Compile now, or the first taps would stall a stream."""
        cls(2, 2)

    def run(self, addresses: Sequence[int], one_tap: int, out: int, count: int) -> None:
        """Filter `count` samples. `one_tap` is the address of that beam's output for them."""
        self._rows[:] = addresses
        self._state["may_escape"] = self.may_escape
        self._run(*self._arguments, one_tap, out, count)

    def drain(self) -> np.ndarray:
        """The last `delay` outputs. They are the one-tap beam's, as the taps lack later samples."""
        missing, silence, out = np.zeros((3, self.delay), np.complex64)
        missing[:] = np.nan
        rows = [missing.ctypes.data] * len(self._rows)
        self.run(rows, silence.ctypes.data, out.ctypes.data, self.delay)
        return out

    def install(self, weights: np.ndarray, bias: complex = 0, ceiling: float = LARGEST**2) -> None:
        """Fade to (M, taps) `weights`. A tile louder than `ceiling` is unusual."""
        state = self._state
        shares = state["shares"] * (1 - state["faded"])
        shares[state["chosen"]] += state["faded"]
        if shares[NEWEST] > shares[PREVIOUS]:  # In the middle of a fade, keep the louder voice.
            for array in (self._weights, self._spans, state["biases"]):
                array[PREVIOUS] = array[NEWEST]
        state["shares"] = 0, shares[NEWEST] + shares[PREVIOUS], shares[ONE_TAP]
        self._weights[NEWEST] = weights
        used = self._weights[NEWEST] != 0
        spans = np.c_[used.argmax(axis=1), self.taps - used[:, ::-1].argmax(axis=1)]
        self._spans[NEWEST] = spans * used.any(axis=1, keepdims=True)
        state["biases"][NEWEST] = bias
        state["chosen"], state["faded"], state["fade_step"] = NEWEST, 0, 1 / FADE_TILES
        state["has_taps"], state["escaped"], state["ceiling"] = True, 0, ceiling

    def withdraw(self) -> None:
        """Fade to the one-tap beam."""
        self._state["has_taps"], self._state["escaped"] = False, 0

    def take_powers(self) -> tuple[float, float]:
        """The energy that the taps and the one-tap beam gave, in the tiles since the last call."""
        with_taps, one_tap = self._powers.tolist()
        self._powers.fill(0)
        return TILE * with_taps, TILE * one_tap

    @property
    def uses_taps(self) -> bool:
        return bool(self._state["has_taps"] and not self._state["escaped"])

    @property
    def weights(self) -> np.ndarray:
        """(M, taps) complex128: the newest."""
        return self._weights[NEWEST].astype(complex)
