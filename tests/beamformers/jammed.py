"""The scenes that the beamformers are tried on, and how their output is scored."""

import numpy as np
import robustbeam as rb
from robustbeam.simulation import Scene, Source, measure_sinr_db

CIRCLE = rb.Array.uca(5, radius=0.38)
LOOK = CIRCLE.steering(40)
MSK = {"modulation": "msk", "samples_per_symbol": 4}
WANTED = Source(45, **MSK)  # Five degrees from where the beamformers are told.
JAMMERS = (Source(150, 30, **MSK), Source(280, 15, "noise"))

MODULUS = [rb.RccmMcg, rb.WcCcm]
VARIANCE = [rb.RcmvMcg, rb.WcCmv]
ROBUST = MODULUS + VARIANCE
ALL = [*ROBUST, rb.LoadedSmi]


def scene(wanted=WANTED, jammers=JAMMERS, snr_db=15, seed=0, array=CIRCLE):
    return Scene(array, wanted, jammers, snr_db, gain_error_db=1, phase_error_deg=8, seed=seed)


def loss_db(world, x, sent, y, last=4000):
    """How far the end of `y` is below the output of weights that know the truth."""
    best = world.optimum_weights().conj() @ x[:, -last:]
    return measure_sinr_db(best, sent[-last:]) - measure_sinr_db(y[-last:], sent[-last:])


def run(beamformer, world, count=16_000, last=4000):
    """Process the next `count` snapshots and return the loss."""
    x, sent = world.generate(count)
    return loss_db(world, x, sent, beamformer.process(x), last)


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def power_db(y):
    return 10 * np.log10(np.mean(np.abs(y) ** 2))
