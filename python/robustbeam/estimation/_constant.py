"""Whether a constant on every channel is the receiver's DC offsets or a carrier on its centre.

Nothing in time tells them apart. But a carrier reaches all antennas about equally, as a plane
wave, and offsets are like independent draws.
"""

import enum

import numpy as np

_MOST_UNEVEN = 10 ** (6 / 10)  # A carrier's power on its best antenna, over that on its worst.
_LEAST_FIT = 0.5  # The squared cosine with the nearest plane wave.
_IDENTICAL = 0.995  # The squared cosine with equal values on all channels.
_RARE = 1e-4  # The chance that offsets look as much like a carrier.
# Offsets on fewer antennas than this often fit some direction.
_ANTENNAS_FOR_A_FIT = 4


class Constant(enum.Enum):
    """What a constant is taken for. The values of the offsets say why."""

    UNEVEN_OFFSETS = "their sizes differ between the channels"
    UNFIT_OFFSETS = "they are no plane wave"
    EITHER = "either"
    LIKELY_CARRIER = "likely a carrier"

    @property
    def is_offset(self) -> bool:
        return self in (Constant.UNEVEN_OFFSETS, Constant.UNFIT_OFFSETS)


def judge_constant(
    constant: np.ndarray, noise: np.ndarray, steering: np.ndarray | None = None
) -> Constant:
    """Judge the (M,) `constant`, given the (M,) `noise` powers and any (M, A) unit `steering`."""
    powers = np.abs(constant) ** 2
    # Unequal gains scale a carrier, and show in the noise.
    uneven = min(p.max() / max(p.min(), 1e-12 * p.max()) for p in (powers, powers / noise))
    unit = constant / np.linalg.norm(constant)
    fit = None if steering is None else np.max(np.abs(unit.conj() @ steering) ** 2)
    if fit is not None and fit < _LEAST_FIT:
        return Constant.UNFIT_OFFSETS
    if uneven > _MOST_UNEVEN and (fit is None or fit < _IDENTICAL):
        return Constant.UNEVEN_OFFSETS
    if abs(unit.sum()) ** 2 > _IDENTICAL * len(unit):
        return Constant.EITHER
    if fit is not None and len(unit) >= _ANTENNAS_FOR_A_FIT:
        # The chance that a random vector is that near to one of about 4 M distinct directions.
        chance = 4 * len(unit) * (1 - fit) ** (len(unit) - 1)
        return Constant.LIKELY_CARRIER if chance < _RARE else Constant.EITHER
    # The chance that M exponentially distributed powers lie within that ratio of one another.
    steps = np.arange(1, len(unit)) * (uneven - 1)
    rare = np.prod(steps / (steps + len(unit))) < _RARE
    return Constant.LIKELY_CARRIER if rare else Constant.EITHER
