"""Each channel's level, and whether the channels are coherent, from stretches of a recording.

Jumps of over 20° are found, but not in the first or last 5%. A channel's correlation is its largest
with any other.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustbeam.arrays import LEAST_SAMPLES, MAX_DELAY
from robustbeam.estimation import find_delay
from robustbeam.recordings._source import Capture

_STRETCHES = 32
_SHORTEST_STRETCH = 4
_MOST_SAMPLES = 1 << 20  # of all stretches and channels
# Two channels are coherent if their phase difference is alike in all the stretches. The measure
# is 1 for a fixed phase; for unrelated channels it is near 0.16, and passes this once in 1e5.
_STEADY = 0.68
# A correlation that plainly shows a common signal, in stretches long enough to trust it.
_SHARED, _TRUSTED_STRETCH = 0.5, 64
_NOTICED_DEG = 30  # The beamformers absorb less.


@dataclass(frozen=True)
class Survey:
    """What `survey` found. The arrays have shape (M,), and levels are relative to full scale."""

    samples: int
    power: np.ndarray
    peak: np.ndarray
    dc: np.ndarray
    not_finite: np.ndarray
    # The largest magnitude of a channel's correlation with any other.
    correlation: np.ndarray
    # None where the recording has one channel or is too short to tell.
    coherent: bool | None
    verdict: str


def steady_parts(captures: Sequence[Capture], samples: int) -> list[tuple[Capture, int]]:
    """The first capture and the end of each part in which the channels' phases should hold.

    A retune or a noise source changes them; a gap does not.
    """
    tunings = itertools.groupby(captures, lambda c: (c.frequency, c.calibration))
    firsts = [next(alike) for _, alike in tunings]
    return list(zip(firsts, [*(first.start for first in firsts[1:]), samples], strict=True))


def choose_stretches(part: range, channels: int) -> list[range]:
    """Stretches of equal length, spread over a part of a recording."""
    first, count = part.start, len(part)
    stretches = _STRETCHES if count >= _STRETCHES * _SHORTEST_STRETCH else 1
    length = min(count // stretches, _MOST_SAMPLES // channels // _STRETCHES)
    starts = (first + k * (count - length) // max(stretches - 1, 1) for k in range(stretches))
    return [range(start, start + length) for start in starts]


def survey(samples: Sequence[np.ndarray], has_dc: bool = True, decimation: int = 1) -> Survey:
    """Measure the (M, n) `samples` of each stretch.

    Without `has_dc`, what lies at 0 Hz is a signal. Delays are told in samples before `decimation`.
    """
    finite = np.isfinite(samples)
    x = np.where(finite, samples, 0).astype(complex)
    stretches, channels, length = x.shape
    counts = np.maximum(finite.sum(axis=(0, 2)), 1)
    magnitude = np.abs(x)
    power, peak = np.sum(magnitude**2, axis=(0, 2)) / counts, magnitude.max(axis=(0, 2))
    dc = x.sum(axis=(0, 2)) / counts * has_dc
    # Receivers' DC offsets look like a common signal.
    x -= dc[:, None] * finite
    x[:, np.sum(np.abs(x) ** 2, axis=(0, 2)) / counts <= 1e-12 * power] = 0
    covariances = x @ x.conj().swapaxes(1, 2)
    others = ~np.eye(channels, dtype=bool)
    correlation = np.max(np.abs(_normalised(covariances.sum(axis=0))) * others, axis=1)

    if channels == 1:
        coherent, verdict = None, "one channel; beamforming needs at least two"
    elif stretches < _STRETCHES:
        coherent, verdict = None, f"too short to tell ({_STRETCHES * _SHORTEST_STRETCH} are needed)"
    else:
        coherent, verdict = _judge(_normalised(covariances), x, decimation)
    not_finite = np.sum(~finite, axis=(0, 2))
    return Survey(
        stretches * length, power, peak, np.abs(dc), not_finite, correlation, coherent, verdict
    )


def _normalised(covariance: np.ndarray) -> np.ndarray:
    levels = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).real)
    levels = np.where(levels > 0, levels, 1)
    return covariance / levels[..., :, None] / levels[..., None, :]


def _judge(correlations: np.ndarray, x: np.ndarray, decimation: int) -> tuple[bool, str]:
    """From the (K, M, M) correlations of the (K, M, n) stretches `x`."""
    strength = np.abs(correlations).mean(axis=0)
    steady = np.abs(correlations.mean(axis=0)) > _STEADY * strength
    # Several sources can cancel on one pair of antennas, so coherence is passed along pairs.
    linked = steady | np.eye(len(steady), dtype=bool)
    for _ in range(len(steady).bit_length()):
        linked = linked @ linked
    group = linked[linked.sum(axis=1).argmax()]
    if group.all():
        if (degrees := _wander(correlations, steady)) > _NOTICED_DEG:
            return True, (
                f"yes; but the phases change by {degrees:.0f}° (the sources move or take turns, or "
                "the receiver drifts)"
            )
        return True, "yes; the channels share a signal at a steady phase"

    reference = int(np.argmax(group if group.sum() > 1 else x.any(axis=(0, 2))))
    by_cause: dict[str, list[str]] = {}
    for channel in np.flatnonzero(~linked[reference]).tolist():
        pair = x[:, [reference, channel]]
        cause = _find_cause(pair, strength[reference, channel], decimation)
        by_cause.setdefault(cause.format(f"channel {reference}"), []).append(str(channel))
    causes = (f"channel {', '.join(channels)} {cause}" for cause, channels in by_cause.items())
    return False, f"no; {'; '.join(causes)}"


def _wander(correlations: np.ndarray, steady: np.ndarray) -> float:
    """In degrees: the most that a pair's phase differs between the quarters of the stretches."""
    quarters = correlations.reshape(4, -1, *steady.shape).mean(axis=1)
    is_clear = np.abs(quarters) > _SHARED
    turns = np.abs(np.angle(quarters[:, None] * quarters.conj(), deg=True))
    return float(np.max(turns * is_clear[:, None] * is_clear * steady))


def _find_cause(pair: np.ndarray, strength: float, decimation: int) -> str:
    """Why the second of two channels, shape (K, 2, n), is not coherent with the first, {}."""
    if not pair[:, 1].any():
        return "is silent"
    if pair.shape[2] >= _TRUSTED_STRETCH and strength > _SHARED:
        return "drifts in phase against {} (separate oscillators, or the sources change)"
    stretch = pair[np.sum(np.abs(pair) ** 2, axis=2).prod(axis=1).argmax()]
    if stretch.shape[1] >= LEAST_SAMPLES and stretch.any(axis=1).all():
        lag = find_delay(stretch[0], stretch[1], MAX_DELAY).whole
        shifted = np.roll(stretch[1], -lag)
        fit = abs(np.vdot(stretch[0], shifted)) / np.linalg.norm(stretch, axis=1).prod()
        if lag and fit > _SHARED:
            count = f"{'about ' * (decimation > 1)}{abs(lag) * decimation}"
            delay = f"{count} samples {'late' if lag > 0 else 'early'}"
            return f"is {delay} against {{}} ('robustbeam calibrate' corrects that)"
    return "has no signal in common with {} (not coherent, not connected, or only noise)"
