"""Whether the wanted signal is being received, and if not, what is being nulled instead."""

from typing import NamedTuple

import numpy as np

RECEIVING = "receiving"
NOTHING = "nothing"  # No signal is there.
NULLED = "nulled"  # A strong source is being nulled, and nothing passes.
UNSURE = "unsure"  # What passes may be only noise, or a DC offset.
SEARCHING = "searching"  # Too little has been seen to say.


class Nulled(NamedTuple):
    """A strong source that is being nulled."""

    signature: np.ndarray  # of norm √M
    snr_db: float  # at one antenna
    distance: float  # from the user's steering vector


class Verdict(NamedTuple):
    word: str
    nulled: Nulled | None = None  # the one nearest to the look direction, if nothing else is heard
