"""A gain that fits a stream into integers.

The noise's I and Q get an RMS of 8 steps in 8 bits, and of 128 in 16 bits. A burst that would clip,
which in 8 bits is from about 20 dB above the noise, is turned down from just before it starts, and
the level is back within about half its length. A station that stays loud gets one steady gain,
through its pauses too. What is like noise and fills over 90% of the band is taken for the noise.
"""

import collections
import math
import statistics

import numpy as np

from robustbeam.conversion._noise import Scaled, noise_share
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
        rows = [Scaled.of(x) for x in frame]
        if not (peak := max(row.scale * math.sqrt(row.powers.max()) for row in rows)):
            return frame.copy()
        noise = min(self._noise_in(row) for row in rows if row.scale)  # A dead channel has none.
        wanted = self._wanted_gain(peak, noise)
        before, count = self._gain or wanted, frame.shape[1]
        end = min(_RAMP, count)
        if peak * before > _CEILING:
            # The peak itself counts, however it is rounded.
            sizes = np.abs(frame).max(axis=0)
            end = int(np.argmax(sizes >= min(_CEILING / before, sizes.max())))
            self._gain = _PEAK / peak
        elif wanted > _LEAST_RISE * self._gain:
            self._gain = wanted
        self._frames += 1
        if self._frames == 1:  # In the first frame, the jammers were not yet nulled.
            self._spell.clear()
            self._noises.clear()
        out = np.empty(frame.shape, np.complex64)
        for row, levelled in zip(rows, out, strict=True):
            # The gain for a faint stream may be beyond single precision, unless it is scaled.
            np.multiply(row.x.view("f4"), np.float32(self._gain * row.scale), levelled.view("f4"))
        if self._gain != before:
            out[:, :end] = frame[:, :end] * np.interp(
                np.arange(end), [end - _RAMP, end], [before, self._gain]
            )
        return out

    def _wanted_gain(self, peak: float, noise: float) -> float:
        self._noises.append(noise)
        by_noise, spell = statistics.median(self._noises) / self._usual, self._spell
        self._paused = 0 if peak / _PEAK > by_noise else self._paused + 1
        spell.append(peak)
        if self._paused > _PAUSE_SHARE * len(spell):
            spell.clear()
        usual_peak = sorted(spell)[int(_USUAL_PEAK * len(spell))] if spell else 0.0
        return 1 / max(peak / _PEAK, usual_peak / _PEAK, by_noise)

    def _noise_in(self, row: Scaled) -> float:
        """The RMS of its I or Q."""
        power = float(row.powers.sum()) / len(row.powers)
        return row.scale * math.sqrt(power * noise_share(row, self._width) / 2)
