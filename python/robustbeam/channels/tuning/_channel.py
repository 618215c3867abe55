"""One channel of a band, cut out of every antenna's stream alike."""

import collections
import math
import numbers
import threading
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from robustbeam import _checks
from robustbeam._checks import MAX_CHANNELS
from robustbeam._errors import RobustbeamError
from robustbeam._quantities import format_frequency, parse_frequency, parse_offset
from robustbeam.channels.tuning._design import (
    LEAST_OVERSAMPLING,
    LONGEST_FILTER,
    ROUNDING,
    automatic_decimation,
    design,
)
from robustbeam.kernels import SAMPLE_BYTES, TURN, Decimator

_NARROWEST = 1e-6  # of the sample rate: 100 Hz at 100 MS/s
# An offset within this share of the bandwidth means the receiver's centre, and a carrier there is
# the wanted signal.
_CENTRED = 0.01
# The notch on the receiver's DC offset. The share keeps it clear of a very narrow channel's middle.
_NOTCH_HZ, _NOTCH_SHARE = 1.0, 0.001


class Channel:
    """Shifts one channel of a band to 0 Hz, filters it and decimates it, on all antennas alike.

    The output is the same however the stream is cut into calls. A sample that is not finite, or is
    beyond 1e18, is taken as zero and counted in `bad_samples`. It disturbs only its own antenna,
    for the length of the filter.

    The channel must lie inside the band, and be at least a millionth of it. Above 95% of the band
    nothing is filtered. The decimation must leave a rate of at least 1.05 times the bandwidth. No
    stage may need over 131,072 taps, which with no decimation means a bandwidth of at least
    1/14,000 of the rate.

    If the band's centre is within 1% of the bandwidth from the channel's middle, the DC offset is
    left for the beamformer, because it may be the station's carrier. Elsewhere it would pass for a
    transmitter, so a notch removes it. That is 1 Hz wide, or a thousandth of the bandwidth if that
    is less, and wider just after a start or a retune: about 10 Hz after a tenth of a second. It
    keeps a faint trace of an impulse for a third of a second.

    Parameters
    ----------
    antennas : int
        How many rows the input has.
    sample_rate : float
        Of the input, in Hz.
    offset : float
        From the centre of the band to the middle of the channel, in Hz.
    bandwidth : float
        The full width that is passed unchanged, in Hz. Whatever is a bandwidth or more from the
        channel's middle, or beyond half the output rate, is at least 70 dB down.
    decimation : int, optional
        By default the output rate is twice the bandwidth, or a little more.
    """

    def __init__(
        self,
        antennas: int,
        sample_rate: float,
        offset: float = 0.0,
        bandwidth: float | None = None,
        decimation: int | None = None,
    ) -> None:
        self._antennas = _checks.count(antennas, "The number of antennas", 1, MAX_CHANNELS)
        self._sample_rate = parse_frequency(sample_rate)
        self._bandwidth = _checked_bandwidth(bandwidth, self._sample_rate)
        self._decimation = _checked_decimation(decimation, self._sample_rate, self._bandwidth)
        self._offset = self._checked_offset(offset)
        found = design(self._bandwidth / self._sample_rate, self._decimation)
        if found is None:
            raise RobustbeamError(
                f"A decimation of {self._decimation} needs a filter of over {LONGEST_FILTER:,} "
                "taps for this bandwidth. Give one with small factors, such as "
                f"{automatic_decimation(self._sample_rate, self._bandwidth)}."
            )
        self._design = found
        self._lock = threading.RLock()
        self.reset()

    @property
    def sample_rate(self) -> float:
        """Of the input, in Hz."""
        return self._sample_rate

    @property
    def bandwidth(self) -> float:
        """The full width that is flat, in Hz."""
        return self._bandwidth

    @property
    def decimation(self) -> int:
        """Input samples for each output sample."""
        return self._decimation

    @property
    def output_rate(self) -> float:
        """In Hz."""
        return self._sample_rate / self._decimation

    @property
    def delay(self) -> int:
        """In output samples: output k + delay is the channel at input k * decimation."""
        return self._design.delay

    @property
    def bad_samples(self) -> np.ndarray:
        """(M,) how many of each antenna's input samples were not finite, and so taken as zero."""
        return self._decimator.bad_samples.copy()

    @property
    def offset(self) -> float:
        """In Hz. A new one acts from the next input sample on, with no jump in phase."""
        return self._offset

    @offset.setter
    def offset(self, offset: float) -> None:
        offset = self._checked_offset(offset)
        with self._lock:
            if offset != self._offset:
                self._offset = offset
                due = self._taken + self._retune_lag
                if self._retunes and self._retunes[-1][0] == due:
                    self._retunes.pop()
                self._retunes.append((due, offset))

    def process(self, x: np.ndarray | Sequence[np.ndarray]) -> np.ndarray:
        """Filter the next samples.

        Parameters
        ----------
        x : (M, N) complex
            A row for each antenna. Contiguous complex64 rows are not copied.

        Returns
        -------
        (M, about N / decimation) complex64
            Always finite, and the same however the stream is cut into calls.
        """
        rows = _checks.rows(x, self._antennas)
        count = len(rows[0])
        with self._lock:
            made = self._outputs_after(self._taken + count) - self._outputs_after(self._taken)
            out = np.empty((self._antennas, made), np.complex64)
            self._process_at([r.ctypes.data for r in rows], [r.ctypes.data for r in out], count)
        return out

    def reset(self) -> None:
        """Forget the samples so far, and start again at the present offset."""
        with self._lock:
            self._decimator = Decimator(self._antennas, self._design.stages)
            self._taken = 0
            # The oscillator follows the first filter, which a new offset must first get through.
            self._retune_lag = len(self._design.stages[0].taps) // 2
            self._retunes: collections.deque[tuple[int, float]] = collections.deque()
            self._tune(self._offset, 0)

    def __repr__(self) -> str:
        return (
            f"Channel({self._antennas}, sample_rate={self._sample_rate!r}, offset={self._offset!r}"
            f", bandwidth={self._bandwidth!r}, decimation={self._decimation})"
        )

    def _process_at(self, inputs: Sequence[int], outputs: Sequence[int], count: int) -> int:
        """`process`, for buffers that the caller vouches for. Returns the count of outputs."""
        with self._lock:
            made, end = 0, self._taken + count
            while self._retunes and self._retunes[0][0] <= end:
                due, offset = self._retunes.popleft()
                step = due - self._taken
                done = self._decimator.run(inputs, outputs, step)
                inputs = [address + step * SAMPLE_BYTES for address in inputs]
                outputs = [address + done * SAMPLE_BYTES for address in outputs]
                made, self._taken = made + done, due
                self._tune(offset, self._retune_lag)
            made += self._decimator.run(inputs, outputs, end - self._taken)
            self._taken = end
            return made

    def _outputs_after(self, inputs: int) -> int:
        for stage in self._design.stages:
            inputs = (inputs - 1 - stage.due) // stage.decimation + 1
        return inputs

    def _tune(self, offset: float, samples_ago: int) -> None:
        turns = Fraction(offset) / Fraction(self._sample_rate)
        self._decimator.tune(round(turns * TURN), samples_ago)
        self._set_notch(self._decimator, offset)

    def _set_notch(self, decimator: Decimator, offset: float) -> None:
        """Away from 0 Hz a DC offset is a tone, which a beamformer would take for a transmitter."""
        is_passed = abs(offset) / self._sample_rate < self._design.stop_edge
        is_tone = is_passed and not self._is_centred(offset)
        notch = min(_NOTCH_HZ, _NOTCH_SHARE * self._bandwidth)
        memory = round(self.output_rate / (math.pi * notch)) if is_tone else 0
        decimator.remove_dc(memory, after=2 * self.delay + 1)

    def _is_centred(self, offset: float) -> bool:
        return abs(offset) <= _CENTRED * self._bandwidth

    def _checked_offset(self, offset: float) -> float:
        return self._inside_band(parse_offset(offset), 0.0, "an offset")

    def _offset_of(self, frequency: float, centre: float) -> float:
        """The offset of a radio frequency in the band around `centre`."""
        return self._inside_band(frequency, centre, "a frequency")

    def _inside_band(self, middle: float, centre: float, noun: str) -> float:
        most = (self._sample_rate - self._bandwidth) / 2
        if abs(middle - centre) > most + (ROUNDING - 1) * self._sample_rate:
            raise RobustbeamError(
                f"A channel {format_frequency(self._bandwidth)} wide at {format_frequency(middle)} "
                f"is outside the band of {format_frequency(self._sample_rate, 'S/s')}. Give {noun} "
                f"from {format_frequency(centre - most)} to {format_frequency(centre + most)}."
            )
        return middle - centre


def _checked_bandwidth(bandwidth: float | None, sample_rate: float) -> float:
    least = _NARROWEST * sample_rate
    advice = f"Give one from {format_frequency(least)} to {format_frequency(sample_rate)}."
    if bandwidth is None or (isinstance(bandwidth, numbers.Real) and bandwidth <= 0):
        raise RobustbeamError(f"A channel needs a bandwidth above zero. {advice}")
    bandwidth = parse_frequency(bandwidth)
    if not least / ROUNDING <= bandwidth <= sample_rate:
        fault = "above" if bandwidth > sample_rate else "under a millionth of"
        raise RobustbeamError(
            f"A bandwidth of {format_frequency(bandwidth)} is {fault} the sample rate of "
            f"{format_frequency(sample_rate, 'S/s')}. {advice}"
        )
    return bandwidth


def _checked_decimation(decimation: int | None, sample_rate: float, bandwidth: float) -> int:
    if decimation is None:
        return automatic_decimation(sample_rate, bandwidth)
    most = max(int(sample_rate / (LEAST_OVERSAMPLING * bandwidth) * ROUNDING), 1)
    rates = f"{format_frequency(bandwidth)} of {format_frequency(sample_rate, 'S/s')}"
    return _checks.count(decimation, f"To pass {rates}, the decimation", 1, most)
