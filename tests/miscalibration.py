"""A receiver whose channels have known errors."""

import numpy as np
from robustbeam import Array
from robustbeam.simulation import Scene, Source

ARRAY = Array.kraken("20cm", "600M")
GAINS = np.array([1, 0.5j, -1.4, 0.8 - 0.8j, -2j])
DELAYS = np.array([0, 3, -40, 0, 250])
NO_DELAYS = np.zeros(5, int)
OVERHEAD = 90  # From above, a level array receives what a splitter would give it.


def received(x, gains=GAINS, delays=DELAYS):
    rows = [gain * np.roll(row, delay) for row, gain, delay in zip(x, gains, delays, strict=True)]
    return np.array(rows, np.complex64)


def reference(count=20_000, snr_db=20, others=(), **source):
    """Ideal samples of a reference, by default noise that is common to all channels."""
    source = {"azimuth": 0, "elevation": OVERHEAD, "modulation": "noise"} | source
    return Scene(ARRAY, Source(**source), others, snr_db).generate(count)[0]
