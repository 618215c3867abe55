"""Nulling all that is above the noise, with no direction."""

from typing import Any

import numpy as np

from robustbeam import _checks
from robustbeam._errors import RobustbeamError
from robustbeam.beamformers._self_tuned import SelfTuned
from robustbeam.tracking import Design


class PowerInversion(SelfTuned):
    """Nulls every source above the noise, and keeps antenna 0's view of what is under it.

    That suits GNSS and other signals that are found only by correlation. Compton, "The
    power-inversion adaptive array: concept and performance", IEEE Trans. Aerospace and Electronic
    Systems, 1979. If antenna 0 is dead, the next takes its place.

    Parameters
    ----------
    num_channels : int
        From 2 to 128. They need no calibration.
    memory, adapt_every, taps
        As for `RccmMcg`.
    """

    algorithm = "power-inversion"
    _design = Design.INVERSION
    _iterates = True

    def __init__(
        self, num_channels: int, memory: int | None = None, adapt_every: int = 1, *, taps: int = 1
    ) -> None:
        first = np.eye(_checks.count(num_channels, "num_channels", 2, _checks.MAX_CHANNELS))[0]
        self._is_made = False
        super().__init__(first, 0, memory, adapt_every, taps=taps)
        self._change(steering=first.astype(complex))  # Unit weight on it, not on the mean antenna.
        self._is_made = True

    def __setattr__(self, name: str, value: Any) -> None:
        is_aimed = name == "steering" or (name in ("mismatch", "follow") and bool(value))
        if name in ("steering", "mismatch", "follow") and self._is_made:
            if is_aimed:
                raise RobustbeamError(f"Power inversion has no direction, so it takes no {name}.")
            return
        super().__setattr__(name, value)
