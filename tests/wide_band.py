"""Wide signals on channels that differ across the band, and how an output is scored."""

import robustbeam as rb
from robustbeam.simulation import Scene, Source, measure_sinr_db

CIRCLE = rb.Array.uca(5, radius=0.38)
LOOK = CIRCLE.steering(40)
BAND = (-0.35, 0.35)
QPSK = Source(44, modulation="qpsk", samples_per_symbol=2, rolloff=0.35)
RATE = 1e6
FIRST = Source(150, 30, "noise", bandwidth_hz=0.85 * RATE)
SECOND = Source(280, 20, "noise", bandwidth_hz=0.85 * RATE)
SKEWS = [0.15, -0.1, 0, 0.1, -0.15]  # The output's delay is counted from their mean.


def wide_scene(wanted=QPSK, jammers=(FIRST, SECOND), array=CIRCLE, seed=0, **changes):
    settings = {"snr_db": 15, "gain_error_db": 1, "phase_error_deg": 8, "ripple_db": 0.3}
    return Scene(
        array,
        wanted,
        jammers,
        seed=seed,
        **settings | {"skew": SKEWS, "sample_rate": RATE} | changes,
    )


def best_db(world):
    return world.sinr_db(world.optimum_weights(33, band=BAND), band=BAND)


def heard_db(y, sent, delay, last=16_000):
    return measure_sinr_db(y[-last:], sent[-last:], delay, BAND)
