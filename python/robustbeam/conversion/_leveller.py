"""A gain that fits a stream into integers.

The noise's I and Q get an RMS of 8 steps in 8 bits, and of 128 in 16 bits. A burst that would clip,
which in 8 bits is from about 20 dB above the noise, is turned down from just before it starts, and
the level is back within about half its length. A station that stays loud gets one steady gain,
through its pauses too. What is like noise and fills over 90% of the band is taken for the noise.
"""

import collections
import statistics

import numpy as np

from robustbeam.conversion._noise import noise_share
from robustbeam.conversion._stages import Framed

# The RMS of the noise's I or Q, in steps. rtl_433 by default wants both 32 steps and an SNR of
# 9 dB, and with 8 those are the same. 16 bits have room for bursts 45 dB above the noise.
_NOISE_STEPS = {8: 8, 16: 128}
# Of full scale. Decoders take the highest code for overload, and the room between the two lets a
# burst grow a little louder at the same gain.
_CEILING, _PEAK = 0.98, 0.8
_LEAST_RISE = 1.25  # The estimates of a steady stream wander by less.
_NOISE_FRAMES = 9
# A loud spell ends with a pause that is this share of it. Only its last seconds count.
_PAUSE_SHARE, _SPELL_SECONDS = 1 / 3, 5.0
_USUAL_PEAK = 0.95  # The quantile of a spell's peaks that sets the gain, so that no crash does.
_RAMP = 256  # samples


class Leveller(Framed):
    """Scales to within ±1, for integers of so many `bits`.

    The noise sets the gain, so weak signals keep their level whatever else comes. What would clip
    is turned down from just before it begins. The longer it lasts, the longer the gain then stays
    down: a burst leaves no hole behind it, and a station's pauses do not pump. `width` is the
    share of the band, around 0 Hz, that the noise fills.
    """

    def __init__(
        self, sample_rate: float | None, width: float, bits: int, noise_steps: float | None = None
    ) -> None:
        super().__init__(sample_rate)
        self._width, self._usual = width, (noise_steps or _NOISE_STEPS[bits]) / 2 ** (bits - 1)
        held = round(_SPELL_SECONDS * (sample_rate or 50 * self.length) / self.length)
        self._spell: collections.deque[float] = collections.deque(maxlen=held + 2)  # its peaks
        self._noises: collections.deque[float] = collections.deque(maxlen=_NOISE_FRAMES)
        self._gain, self._frames, self._paused = 0.0, 0, 0

    def _convert(self, frame: np.ndarray) -> np.ndarray:
        sizes = np.abs(frame)
        if not (peak := float(sizes.max())):
            return frame.copy()
        wanted = self._wanted_gain(peak, self._noise_in(frame, sizes))
        before, count = self._gain or wanted, frame.shape[1]
        end = min(_RAMP, count)
        if peak * before > _CEILING:
            self._gain, end = _PEAK / peak, int(np.argmax(sizes.max(axis=0) > _CEILING / before))
        elif wanted > _LEAST_RISE * self._gain:
            self._gain = wanted
        self._frames += 1
        if self._frames == 1:  # In the first frame, the jammers were not yet nulled.
            self._spell.clear()
            self._noises.clear()
        # In double precision, as the gain for a faint stream may be beyond that of a float.
        gains: np.ndarray | float = self._gain
        if self._gain != before:
            gains = np.interp(np.arange(count), [end - _RAMP, end], [before, self._gain])
        return np.multiply(frame, gains, dtype=complex).astype(np.complex64)

    def _wanted_gain(self, peak: float, noise: float) -> float:
        self._noises.append(noise)
        by_noise, spell = statistics.median(self._noises) / self._usual, self._spell
        self._paused = 0 if peak / _PEAK > by_noise else self._paused + 1
        spell.append(peak)
        if self._paused > _PAUSE_SHARE * len(spell):
            spell.clear()
        usual_peak = sorted(spell)[int(_USUAL_PEAK * len(spell))] if spell else 0.0
        return 1 / max(peak / _PEAK, usual_peak / _PEAK, by_noise)

    def _noise_in(self, frame: np.ndarray, sizes: np.ndarray) -> float:
        """The RMS of I or Q, on the weakest channel that is not dead."""
        powers = np.mean(np.square(sizes, dtype=float), axis=1)
        heard = [(x, power) for x, power in zip(frame, powers, strict=True) if power]
        return min(np.sqrt(power * noise_share(x, self._width) / 2) for x, power in heard)
