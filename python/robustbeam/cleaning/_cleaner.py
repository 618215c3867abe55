"""Every transmitter in a band on one output, without the interference.

A filter bank gives about 16 bins to a `signal_width`. A signal always raises the determinant of the
antennas' covariance, so the tiles with the least show the floor, which is interpolated under the
signals. Where stations leave no gaps, and no source is common to them all, the floor is taken to be
plain noise. A cell's weights come from around it, one width wide and about 200 / `signal_width`
seconds long. The cell is in the middle, so a burst has them from its first sample.

A loud station's own skirts are taken for the floor where they alone cover ten widths or run into
the receiver's roll-off, and in a simulation with no noise. In a band with no gaps, the floor
wanders with the stations. The floor's own scatter is what limits a loud signal's SINR.
"""

import threading
from collections.abc import Iterable, Sequence

import numpy as np

from robustbeam import _checks, kernels
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_duration, parse_frequency
from robustbeam.cleaning._sizes import choose_sizes, fewest_steps, sizes_for_noise
from robustbeam.cleaning._status import CleanerStatus, describe, verdict_of

MOST_ANTENNAS = 16
_MOST_SECONDS = 3600.0  # of `longest`. The floor is measured 28 times in that long.
_MOST_RATE = 1e12


class Cleaner:
    """Nulls what is wide or stays on, and combines all else by maximal ratio, cell by cell.

    It needs no geometry, calibration or direction. Its output looks like one good antenna's. Its
    methods may be called from different threads.

    In a band of under ten widths, what covers 70% of it is interference, if that is two widths or
    more. With `longest`, width counts only in a band of eight widths or more. A `signal_width` that
    would need over 1 GB is refused, as is a `longest` of over an hour.

    `delay` is constant: about 135 / `signal_width` seconds, and more if a signal fills most of the
    band. Frozen before it has a floor, it passes one antenna as it is.

    The nulls lag by about 1,000 / `signal_width` seconds, or `longest` / 28 if that is given, and a
    slower sweep passes as a signal. Where width does not count, so do pulses with longer gaps. At a
    width of 5 kHz, a source 30 dB up whose phases drift apart by 6° a second leaves the floor up to
    3 dB higher. Every signal's phase steps if the reference antenna changes, which it does only for
    one that is clearly better.

    Parameters
    ----------
    antennas : int
        How many rows the input has, from 2 to 16. One fewer sources can be nulled at a frequency.
    sample_rate : float or str
        In hertz, or text such as "2.4M".
    signal_width : float or str
        About how wide the wanted signals are. What is ten times as wide is interference.
    longest : float or str, optional
        In seconds, or text such as "20ms". Whatever stays on for longer is interference too.
    """

    def __init__(
        self,
        antennas: int,
        sample_rate: float | str,
        signal_width: float | str,
        longest: float | str | None = None,
    ) -> None:
        self._antennas = _checked_antennas(antennas)
        self._sample_rate = _hertz(sample_rate, "sample_rate")
        self._signal_width = _hertz(signal_width, "signal_width")
        self._longest = None if longest is None else _checked_longest(longest)
        sizes = choose_sizes(self._antennas, self._sample_rate, self._signal_width, self._longest)
        self._band = kernels.BandCleaner(sizes)
        self._lock = threading.RLock()
        self._snapshots = 0

    @property
    def delay(self) -> int:
        """How many samples late the output is. It never changes."""
        return self._band.delay

    def process(self, x: np.ndarray | Sequence[np.ndarray]) -> np.ndarray:
        """Clean the next snapshots and learn from them.

        Parameters
        ----------
        x : (M, N) complex
            A row for each antenna.

        Returns
        -------
        (N,) complex64
            `delay` samples late, always finite, and the same however the stream is cut into calls.
        """
        rows = _checks.rows(x, self._antennas)
        out = _checks.output(None, rows)
        self._process_at([row.ctypes.data for row in rows], out.ctypes.data, len(out))
        return out

    def flush(self) -> np.ndarray:
        """The last `delay` samples. To the cleaner this is a gap, after which it can go on."""
        silence, out = np.zeros((2, self.delay), np.complex64)
        with self._lock:
            self._band.run([silence.ctypes.data] * self._antennas, out.ctypes.data, len(out))
        return out

    @property
    def frozen(self) -> bool:
        """Whether the nulls are held. The combining goes on, once there is a floor to hold."""
        return self._band.frozen

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._band.frozen = bool(value)

    def learn_noise(self, x: np.ndarray | Iterable[np.ndarray]) -> None:
        """Take a recording of the noise alone as the floor, and set `frozen`.

        All that is in it will be nulled, however narrow or brief, and nothing else.

        Parameters
        ----------
        x : (M, N) complex, or an iterable of such
            From the same antennas, at the same frequency, sample rate and gain.
        """
        sizes = self._band.sizes
        listener = kernels.BandCleaner(sizes_for_noise(sizes))
        is_rows = isinstance(x, Sequence) and len(x) > 0 and np.ndim(x[0]) == 1
        is_one = is_rows or isinstance(x, np.ndarray) or not isinstance(x, Iterable)
        for chunk in [x] if is_one else x:
            rows = _checks.rows(chunk, self._antennas)
            out = _checks.output(None, rows)
            listener.run([row.ctypes.data for row in rows], out.ctypes.data, len(out))
        if listener.conclude() < fewest_steps(sizes):
            needed = fewest_steps(sizes) * sizes.step
            raise RobustbeamError(
                f"The recording of the noise is too short, or silent: it needs {needed:,} good "
                f"snapshots ({needed / self._sample_rate:.2g} s) or more. Record it for longer."
            )
        with self._lock:
            self._band.adopt(listener)

    @property
    def status(self) -> CleanerStatus:
        """What is being nulled."""
        with self._lock:
            band = self._band
            floor, live = band.floor() if band.has_floor else None, band.live()
            counts, frozen = (self._snapshots, band.bad_samples), band.frozen
        return describe(floor, live, *counts, frozen, self._sample_rate, self._longest)

    def reset(self) -> None:
        """Forget the floor, even one from `learn_noise`. Counts and samples in flight carry on."""
        with self._lock:
            self._band.restart()

    def __repr__(self) -> str:
        return (
            f"Cleaner({self._antennas}, sample_rate={self._sample_rate:.10g}, "
            f"signal_width={self._signal_width:.10g}, longest={self._longest})"
        )

    def _verdict(self) -> str:
        """`status.verdict`, without the work of the rest."""
        with self._lock:
            band = self._band
            return verdict_of(band.nulls() if band.has_floor else None, band.live())

    def _process_at(self, addresses: Sequence[int], out_address: int, count: int) -> None:
        """`process`, for buffers of `count` complex64 samples that the caller vouches for."""
        with self._lock:
            self._band.run(addresses, out_address, count)
            self._snapshots += count


def _checked_antennas(antennas: int) -> int:
    try:
        return _checks.count(antennas, "The number of antennas", 2, MOST_ANTENNAS)
    except RobustbeamError as error:
        raise RobustbeamError(
            f"{error} Cleaning compares antennas in every cell of the band, so choose 2 to "
            f"{MOST_ANTENNAS} channels."
        ) from None


def _hertz(value: float | str, name: str) -> float:
    try:
        hertz = parse_frequency(value)
    except RobustbeamError as error:
        raise RobustbeamError(f"{name}: {error}") from None
    return _checks.number(hertz, name, 0, _MOST_RATE)


def _checked_longest(longest: float | str) -> float:
    try:
        return _checks.number(parse_duration(longest), "It", 0, _MOST_SECONDS, "(]")
    except RobustbeamError as error:
        raise RobustbeamError(
            f"longest: {error} Leave it out to keep signals however long they stay on."
        ) from None
