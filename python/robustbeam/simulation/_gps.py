"""The GPS C/A signal (IS-GPS-200, section 3.3.2.3 and table 3-Ia)."""

import functools
import itertools

import numpy as np

from robustbeam.simulation._checks import check_range
from robustbeam.simulation._waveforms import Blocks

CHIPS = 1023
_CODES_A_BIT = 20
# By how many chips each satellite's G2 sequence is delayed.
_G2_DELAYS = (
    *(5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258),
    *(469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862),
)
SATELLITES = len(_G2_DELAYS)
_G1_STAGES, _G2_STAGES = (3, 10), (2, 3, 6, 8, 9, 10)
_BLOCK = 4096
_FINE = 64  # Points a chip, between which a straight line errs by under -60 dB.


def gps_code(prn: int) -> np.ndarray:
    """The 1023 chips of a GPS satellite's C/A code: +1 for a binary 0, and -1 for a 1.

    Parameters
    ----------
    prn : int
        The satellite's number, from 1 to 32.
    """
    check_range("prn", prn, 1, SATELLITES, whole=True)
    return 1.0 - 2 * (_sequence(_G1_STAGES) ^ np.roll(_sequence(_G2_STAGES), _G2_DELAYS[prn - 1]))


def gps(
    prn: int, per_chip: float, first: float, rng: np.random.Generator, main_lobe: bool
) -> Blocks:
    """The code times random data, from sample `first`: rectangular, or its `main_lobe` alone."""
    code = gps_code(prn)
    smooth = _main_lobe(code)
    signs: dict[int, float] = {}
    for start in itertools.count(first, _BLOCK):
        chips = (start + np.arange(_BLOCK)) / per_chip
        bits = (chips // (CHIPS * _CODES_A_BIT)).astype(int)
        signs = {b: signs.get(b) or rng.choice([-1.0, 1.0]) for b in range(bits[0], bits[-1] + 1)}
        if main_lobe:
            shape = np.interp(chips % CHIPS * _FINE, np.arange(len(smooth)), smooth)
        else:
            shape = code[chips.astype(int) % CHIPS]
        yield (shape * np.array([*signs.values()])[bits - bits[0]]).astype(np.complex64)


def _main_lobe(code: np.ndarray) -> np.ndarray:
    """One period at unit power and `_FINE` points a chip, with both of its ends."""
    harmonics = np.arange(CHIPS) / CHIPS
    pulse = np.sinc(harmonics) * np.exp(-1j * np.pi * harmonics)
    period = np.fft.irfft(np.fft.fft(code) * pulse, CHIPS * _FINE)
    return np.append(period, period[0]) / np.sqrt(np.mean(period**2))


@functools.cache
def _sequence(fed_back: tuple[int, ...]) -> np.ndarray:
    """What a shift register of ten stages puts out, from all ones."""
    bits = [1] * 10
    while len(bits) < CHIPS:
        bits.append(sum(bits[-stage] for stage in fed_back) % 2)
    return np.array(bits)
