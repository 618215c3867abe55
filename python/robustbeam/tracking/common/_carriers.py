"""Two stations on one channel: in a window their carriers correlate, but their sidebands do not."""

import numpy as np
from scipy import fft

from robustbeam import kernels
from robustbeam.estimation import Eigen
from robustbeam.tracking.common import _thresholds as limits

_SEARCHED = 2048  # snapshots, which fix a line's frequency well enough for a stretch
_STRETCH = 8 * kernels.TILE  # Carriers that beat no faster than this keep their phase over it.


def strongest_carrier(x: np.ndarray) -> float | None:
    """In cycles a sample, if one line has much of the power that some beam can have."""
    white = _whitened(x[:, -_SEARCHED:]).astype(np.complex64)
    spectra = fft.fft(white, 2 * _SEARCHED, axis=1)
    lines = np.sum(spectra.real**2 + spectra.imag**2, axis=0)
    is_strong = lines.max() > limits.CARRIER_SHARE * white.shape[1] ** 2
    return float(fft.fftfreq(len(lines))[lines.argmax()]) if is_strong else None


def without_carrier(x: np.ndarray, frequency: float | None) -> np.ndarray:
    """(M, N) snapshots in whole tiles, less that tone within each."""
    if frequency is None:
        return x
    amplitudes = _amplitudes(x, frequency, kernels.TILE)
    return x - (amplitudes[..., None] * _tone(frequency, kernels.TILE)).reshape(x.shape)


def carrier_powers(y: np.ndarray, frequency: float) -> np.ndarray:
    """(K,) of what keeps its phase against that tone for the separator's longest block."""
    amplitudes = _amplitudes(y, frequency, min(y.shape[1], kernels.LONGEST_BLOCK))
    return np.mean(np.abs(amplitudes) ** 2, axis=1)


def shared_channel(x: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """If (M, N) snapshots less their `mean` hold two stations on one channel: their sidebands.

    Also the part of the mean that is their carriers, and no DC offset.
    """
    frequency = strongest_carrier(x) if len(x) > 1 else None
    if frequency is None and not (mean.any() and len(x) > 1):
        return None
    frequency = frequency or 0.0
    sidebands = without_carrier(x, frequency)
    if not _are_two_symmetric(sidebands, frequency):
        return None
    # Symmetric sidebands mislead the cumulants, so the lower ones are put half a window late.
    spectra = fft.fft(sidebands)
    is_lower = (fft.fftfreq(x.shape[1]) - frequency) % 1 > 1 / 2
    spectra[:, 1::2] *= np.where(is_lower[1::2], -1, 1)
    is_centred = abs(frequency) * kernels.TILE < 1 / 4
    return fft.ifft(spectra), mean * is_centred


def _are_two_symmetric(sidebands: np.ndarray, frequency: float) -> bool:
    """Whether two sources in (M, N) `sidebands` are symmetric about that frequency, as in AM."""
    length = min(_STRETCH, sidebands.shape[1])
    latest = sidebands[:, -limits.SHORT_WINDOW :]
    z = _whitened(latest[:, latest.shape[1] % length :])
    z = (z.reshape(len(z), -1, length) * _tone(-frequency, length)).swapaxes(0, 1)
    pseudo_covariances = z @ z.swapaxes(1, 2) / length
    squares = np.einsum("tik,tjk->ij", pseudo_covariances, pseudo_covariances.conj())
    return bool(np.linalg.eigvalsh(squares / len(z))[-2] > limits.SYMMETRIC)


def _whitened(x: np.ndarray) -> np.ndarray:
    return kernels.product(Eigen.of(kernels.covariance(x)).whitener, x) if x.any() else x


def _amplitudes(x: np.ndarray, frequency: float, length: int) -> np.ndarray:
    """(M, N // length): that of a tone in each stretch."""
    stretches = x[:, x.shape[1] % length :].reshape(len(x), x.shape[1] // length, length)
    return np.einsum("mtn,n->mt", stretches, _tone(-frequency, length) / length)


def _tone(frequency: float, length: int) -> np.ndarray:
    return np.exp(2j * np.pi * frequency * np.arange(length))
