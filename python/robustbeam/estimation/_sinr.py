"""The SINR of a signal of steady amplitude, judged without knowing what was sent.

The M2M4 estimator: Pauluzzi and Beaulieu, "A comparison of SNR estimation techniques for the AWGN
channel", IEEE Trans. Communications, 2000.
"""

import math

MOST_SINR = 1e12  # complex64 resolves no more

_MOST_RIPPLE = 1.5  # times the receiver's noise; more is the signal's own
# Noise that seems to be above this share of the output is a source, with no antenna to spare.
_UNMEASURED_NOISE = 0.8
_LEAST_MODULATED_KURTOSIS = 1.1  # Pulse-shaped PSK has about 1.2, and 16-QAM 1.32.


def sinr_from_moments(kurtosis: float, noise_share: float) -> float | None:
    """From the output's kurtosis, and the share of its power that is the receiver's noise.

    The moments take any ripple of the signal's own envelope for noise. So the result is None unless
    the noise accounts for the ripple, or cannot be measured and the ripple is too small to be a
    modulation's.
    """
    share = math.sqrt(min(max(2 - kurtosis, 1e-6), 1))
    ripple = max(1 - share, 1 / MOST_SINR)
    is_unknown = noise_share > _UNMEASURED_NOISE and kurtosis > _LEAST_MODULATED_KURTOSIS
    return None if is_unknown or ripple > _MOST_RIPPLE * noise_share else float(share / ripple)
