"""The SINR of an output, measured against the waveform that was sent."""

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam.arrays import decibels
from robustbeam.simulation._checks import check_range

Band = tuple[float, float]


def measure_sinr_db(
    output: ArrayLike, sent: ArrayLike, delay: int = 0, band: Band | None = None
) -> float:
    """The SINR of a beamformer's (N,) `output`, given the (N,) waveform that was `sent`.

    One complex gain is fitted. All else counts as noise, wandering gain and phase included.

    Parameters
    ----------
    output, sent : (N,) complex
    delay : int
        The samples by which the output lags, such as a beamformer's `delay`.
    band : (low, high), optional
        Count only these frequencies, in cycles a sample, as a receiver's filter would.
    """
    y, s = np.asarray(output, complex), np.asarray(sent, complex)
    if y.ndim == 1 and y.shape == s.shape and len(y):
        check_range("delay", delay, 0, len(y) - 1, whole=True)
        y, s = y[delay:], s[: len(s) - delay]
    if y.ndim != 1 or y.shape != s.shape or not s.any():
        raise RobustbeamError(
            f"The output and the sent waveform must be rows of one length, and something must "
            f"have been sent. Their shapes are {y.shape} and {s.shape}."
        )
    if band is not None:
        # The taper keeps a strong signal outside the band from leaking into it.
        inside, taper = within(band, np.fft.fftfreq(len(y), 1)), _tukey(len(y))
        y, s = np.fft.fft(y * taper)[inside], np.fft.fft(s * taper)[inside]
    signal = s * np.vdot(s, y) / np.vdot(s, s)
    wanted, unwanted = np.vdot(signal, signal).real, np.linalg.norm(y - signal) ** 2
    return float(decibels(wanted / max(unwanted, 1e-30 * wanted) if wanted else 0))


def within(band: Band | None, frequencies: np.ndarray) -> np.ndarray:
    """Which of the `frequencies` are in the `band`. None is all of them."""
    edges = (-0.5, 0.5) if band is None else band
    if not isinstance(edges, tuple | list | np.ndarray) or len(edges) != 2:
        raise RobustbeamError(f"The band must be a pair such as (-0.25, 0.25), not {band!r:.40}.")
    for edge in edges:
        check_range("An edge of the band, in cycles a sample,", edge, -0.5, 0.5)
    inside = (edges[0] <= frequencies) & (frequencies <= edges[1])
    if inside.sum() < 2 <= len(frequencies):
        raise RobustbeamError(f"The band {band} is too narrow. Give its lower edge first.")
    return inside


def _tukey(count: int) -> np.ndarray:
    """Flat but for a twentieth at each end."""
    from_end = np.minimum(np.arange(count) + 1, count - np.arange(count))
    return np.sin(np.pi / 2 * np.minimum(20 * from_end / count, 1)) ** 2
