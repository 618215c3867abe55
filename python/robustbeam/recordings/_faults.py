"""What is wrong with each channel's samples, from a look that takes a bounded time.

Half a million samples, spread over the recording, are checked for clipping in 0.01% of them, and
for real signals such as four microphones', whose WAV header is the same as a dual tuner's.
"""

import numpy as np

from robustbeam._options import named_channels
from robustbeam.recordings._fill import in_runs, is_fill, is_saturated
from robustbeam.recordings._recording import Recording

# Clipping piles values up on the largest and the smallest, whatever the scale and the sample type.
# A steady tone does so too, but by no more than 1 / (√2 - 1) against the next level.
_PILE_UP = 4.0
_LEAST_CLIPPED, _LEAST_CLIPPED_SHARE = 8, 1e-4  # Less lies some 50 dB under the signal.
_FEWEST_LEVELS = 16  # Made-up symbols, and the noise of a very low gain, have only a few.
_LEVELS = 256  # as which values of a finer grain are counted

_SEGMENT, _FEWEST_SEGMENTS, _MOST_SEGMENTS = 128, 16, 1024
# A real signal's spectrum at -f is the mirror image of that at f, and I and Q keep the two apart.
# A mixer's image mirrors them too, but at a small part of the power.
_MIRRORED, _BALANCED = 0.7, 0.4


def level_faults(recording: Recording) -> list[str]:
    """Sentences on filled samples, on clipping, and on samples that are real and not I and Q."""
    x, faults = recording.look(), []
    filled = np.isnan(x) & recording.fill.has_found
    if not recording.fill.is_on and not is_saturated(x):
        filled = np.array([in_runs(is_fill(row)) for row in x])
    if filled.any():
        fate = "They are left out, as bad samples are."
        if not recording.fill.is_on:
            fate = "From a pipe they count as a signal. Save it to a file, to have them left out."
        faults.append(
            f"Samples were lost: {_percent(filled.mean(axis=1).max())} of those of "
            f"{named_channels(np.flatnonzero(filled.any(axis=1)))} hold the lowest integer, which "
            f"recorders fill in for them. {fate}"
        )
    x[filled | ~np.isfinite(x)] = 0
    if clipped := {m: share for m, row in enumerate(x) if (share := _clipped_share(row))}:
        most = _percent(max(clipped.values()))
        faults.append(
            f"The recording is clipped, in {'up to ' * (len(clipped) > 1)}{most} of the "
            f"samples of {named_channels(clipped)}. That makes distortion which cannot be "
            "nulled, and false signals. Record again with less gain."
        )
    if halved := [m for m, row in enumerate(x) if _lacks_a_part(row)]:
        faults.append(
            f"The samples of {named_channels(halved)} are real: I or Q is constant, or they are "
            "the same. Every signal then has a mirror image. Record both I and Q."
        )
    elif recording.paired and all(_is_mirrored(x[m]) for m in recording.paired):
        faults.append(
            f"This looks like {2 * len(recording.paired)} real signals, such as audio from "
            f"microphones, and not like the I and Q of {len(recording.paired)} channel(s) that it "
            "is read as. If so, every result is wrong: convert each to complex samples first, as "
            "scipy.signal.hilbert does. AM or BPSK exactly at the centre also looks like this."
        )
    return faults


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _clipped_share(row: np.ndarray) -> float:
    clipped = np.zeros(len(row), bool)
    for values in (row.real, -row.real, row.imag, -row.imag):
        top = values.max()
        at_top = values == top
        if top <= 0 or np.count_nonzero(at_top) < _LEAST_CLIPPED / 4:
            continue
        rest = values[~at_top]
        if len(np.unique(rest[:: len(rest) // 4096 + 1])) >= _FEWEST_LEVELS:
            grain = float(top) / _LEVELS - float(rest.min()) / _LEVELS
            beside = np.count_nonzero(rest >= min(rest.max(), top - grain))
            clipped |= at_top & (np.count_nonzero(at_top) > _PILE_UP * beside)
    count = np.count_nonzero(clipped)
    return count / len(row) if count >= max(_LEAST_CLIPPED, _LEAST_CLIPPED_SHARE * len(row)) else 0


def _lacks_a_part(row: np.ndarray) -> bool:
    i_varies, q_varies = (bool((part != part[0]).any()) for part in (row.real, row.imag))
    is_long = len(row) >= _SEGMENT
    return is_long and (i_varies != q_varies or (i_varies and np.array_equal(row.real, row.imag)))


def _is_mirrored(row: np.ndarray) -> bool:
    count = len(row) // _SEGMENT
    if count < _FEWEST_SEGMENTS:
        return False
    segments = row[: count * _SEGMENT].reshape(count, -1)[:: count // _MOST_SEGMENTS + 1]
    segments = segments.astype(complex) - segments.mean(dtype=complex)
    spectra = np.fft.fft(segments * np.hanning(_SEGMENT))
    upper, lower = spectra[:, 1 : _SEGMENT // 2], spectra[:, : _SEGMENT // 2 : -1]
    powers = [np.sum(np.abs(half) ** 2, axis=0) for half in (upper, lower)]
    shared = np.sqrt(powers[0] * powers[1]).sum()
    mirrored = np.abs(np.sum(upper * lower, axis=0)).sum()
    return bool(mirrored > _MIRRORED * shared and 2 * shared > _BALANCED * np.sum(powers))
