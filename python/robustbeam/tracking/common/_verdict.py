"""Whether the wanted signal is being received, and if not, what is being nulled instead."""

import enum
from typing import NamedTuple

import numpy as np

RECEIVING = "receiving"
NOTHING = "nothing"  # No signal is there.
NULLED = "nulled"  # A strong source is being nulled, and nothing passes.
UNSURE = "unsure"  # What passes may be only noise, or a DC offset.
SEARCHING = "searching"  # Too little has been seen to say.
# Power inversion has no wanted signal to judge by.
QUIET = "quiet"  # There is nothing to cancel.
CANCELLING = "cancelling"
FULL = "full"  # No antenna is spare, so there may be more sources than can be cancelled.


class OutputState(enum.Enum):
    """Of one of a separator's outputs. The values are the words of the public status."""

    EMPTY = "empty"
    UNSURE = "unsure"
    RECEIVING = "receiving"
    MIXED = "mixed"
    AWAY = "away"


class Nulled(NamedTuple):
    """A strong source that is being nulled."""

    signature: np.ndarray  # (M,), with zeros for the channels that are left out
    snr_db: float  # at one antenna
    distance: float  # from the user's steering vector


class Verdict(NamedTuple):
    word: str
    nulled: Nulled | None = None  # the one nearest to the look direction, if nothing else is heard


def cancelling(is_any_strong: bool, has_spare: bool) -> Verdict:
    """The verdict on power inversion."""
    return Verdict(QUIET if not is_any_strong else CANCELLING if has_spare else FULL)
